//! Flow export: NetFlow v5 and v9, IPFIX and sFlow v5, from UDP datagrams to records.
//!
//! The [`decoder`] hands each [`datagram`] to [`netflow`] or [`sflow`]. NetFlow v9 and IPFIX lay
//! their records out by a [`template`], which is kept in the [`store`]; data that comes before
//! its template is [`waiting`]. A record's [`elements`] are gathered in [`fields`], on the
//! commonest templates by the short cut in [`plain`], and [`meaning`] makes a flow of them.
//!
//! [`exporters`] follows each sender: its [`clock`], its [`sequence`] numbers and its
//! [`sampling`]. [`file`] reads saved datagrams, [`ipfix_file`] the standard file of them, and
//! [`nfcapd`] the files of that collector.

mod clock;
mod datagram;
mod decoder;
mod elements;
mod exporters;
mod fields;
mod file;
mod ipfix_file;
mod meaning;
mod netflow;
mod nfcapd;
mod origin;
mod plain;
mod sampling;
mod sequence;
mod sflow;
mod store;
mod template;
mod waiting;

pub(super) use datagram::Datagram;
pub(super) use decoder::Decoder;
pub(super) use file::{ExportFile, decode_all};
pub(super) use ipfix_file::IpfixFile;
pub(super) use nfcapd::Nfcapd;
pub(crate) use store::{Domain, DomainId, Sampled, Templates};
pub(crate) use template::Template;
