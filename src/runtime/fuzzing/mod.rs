//! Entry points that take any bytes as one sort of input, and must neither panic nor hang.
//!
//! They are built only for `cargo fuzz`, whose targets in `fuzz/` call them, and for the short run
//! of seeded mutations in `tests`. Each returns how much of the input it accepted.

mod stored;
mod targets;
#[cfg(test)]
mod tests;

#[cfg(feature = "kafka")]
pub use stored::messages;
pub use stored::state;
pub use targets::{export, lists, logs, names, nfcapd, owners, packets, settings, syslog, times};
