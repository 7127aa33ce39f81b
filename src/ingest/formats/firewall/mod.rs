//! The logs of firewalls, bare or in syslog.
//!
//! One file may hold the lines of several firewalls and of any other programs, so they are all one
//! format, [`FirewallLog`]. It offers each line to every [`product`], and each product has a file
//! here. [`header`] reads what stands before a product's message, and [`calendar`] makes a time of
//! that, with the year that BSD syslog leaves out.

mod calendar;
mod cisco_asa;
mod conntrack;
mod filterlog;
mod fortigate;
mod header;
mod log;
mod netfilter;
mod pan_os;
mod product;
mod windows;
mod words;

pub(in crate::ingest) use log::FirewallLog;
pub(in crate::ingest) use product::Entry;
