//! Reads a threat list. [`file`] goes through its lines, and [`entry`] finds the addresses in one.

mod entry;
mod file;

pub(crate) use file::read_threat_list;
