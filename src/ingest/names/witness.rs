//! What the readers of names share: the way to write down what one packet or row has shown.

use std::net::IpAddr;

use crate::model::{HostName, NameSource, Reason, Record, Sighting, Time};

/// The most addresses that are taken from one DNS answer.
const MAX_ADDRESSES: usize = 32;

/// A message that should hold a name is damaged, or was cut off by the snap length.
pub(super) struct Unreadable;

impl From<smoltcp::wire::Error> for Unreadable {
    fn from(_: smoltcp::wire::Error) -> Self {
        Self
    }
}

/// A row of a log that should hold a name has a `field` with unreadable `text`.
pub(in crate::ingest) struct BadRow {
    pub(in crate::ingest) reason: Reason,
    pub(in crate::ingest) field: &'static str,
    pub(in crate::ingest) text: Vec<u8>,
}

impl BadRow {
    pub(super) fn new(reason: Reason, field: &'static str, text: &[u8]) -> Self {
        Self { reason, field, text: text.to_vec() }
    }
}

pub(super) struct Witness<'a> {
    /// That of the packet or row.
    pub(super) time: Time,
    pub(super) records: &'a mut Vec<Record>,
}

impl Witness<'_> {
    /// Notes that `addresses` have `name`, which `client` has asked for.
    pub(super) fn saw(
        &mut self,
        source: NameSource,
        name: &[u8],
        addresses: impl IntoIterator<Item = IpAddr>,
        client: Option<IpAddr>,
    ) {
        let Some(name) = HostName::new(name, source) else { return };
        for address in addresses.into_iter().take(MAX_ADDRESSES) {
            let sighting =
                Sighting { time: self.time, address, source, name: name.clone(), client };
            self.records.extend(sighting.into_record());
        }
    }
}
