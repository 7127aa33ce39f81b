//! The files of nfdump's collectors: `nfcapd`, `sfcapd` and `nfpcapd`.
//!
//! A file is a header and [`blocks`] of records, each block compressed by itself. nfdump 1.7
//! writes [`layout2`], and nfdump 1.6 [`layout1`]. Both are read into a [`stored`] flow, which
//! then means what the exported record meant.

mod blocks;
mod bytes;
mod format;
mod layout1;
mod layout2;
mod stored;

pub(in crate::ingest) use format::Nfcapd;
