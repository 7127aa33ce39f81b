//! Firewalls' lines from a syslog port, over UDP and TCP.
//!
//! The [`port`] takes messages off the network, and [`framing`] cuts them out of a TCP stream. The
//! [`source`] reads them as a firewall log, and [`clocks`] corrects each firewall's times.

mod clocks;
mod framing;
mod port;
mod source;

#[cfg(any(test, fuzzing))]
pub(crate) use framing::frame_syslog;
pub(super) use port::Port;
pub(super) use source::SyslogSource;
