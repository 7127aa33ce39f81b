//! The news that an address has a name, and how it travels among the records of flows.
//!
//! Sightings take the same way as flows, through merging, sorting, slices and sensors. So the names
//! that an alert shows depend on the input alone, and none is from later than the alert.

use std::net::{IpAddr, Ipv4Addr};

use super::flow::Flow;
use super::host_name::{HostName, NameSource};
use super::record::{Record, Scope};
use super::time::Time;

/// Stands in a record for an address that is not known.
const NO_ADDRESS: IpAddr = IpAddr::V4(Ipv4Addr::UNSPECIFIED);

/// Sorts by time.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Sighting {
    pub(crate) time: Time,
    pub(crate) address: IpAddr,
    pub(crate) source: NameSource,
    pub(crate) name: HostName,
    /// The host that asked for the name, in DNS or TLS.
    pub(crate) client: Option<IpAddr>,
}

/// A record tells the source of its name by that protocol's port.
fn port_of(source: NameSource) -> u16 {
    match source {
        NameSource::Dhcp => 67,
        NameSource::Dns => 53,
        NameSource::Tls => 443,
    }
}

fn record(time: Time, client: IpAddr, address: IpAddr) -> Record {
    let mut record = Record::from(Flow::new(time, client, address));
    record.seen.scope = Scope::Name;
    record.count = 0;
    record
}

impl Sighting {
    /// `None` for an address that is no one host's, such as those that blocking resolvers give.
    pub(crate) fn into_record(self) -> Option<Record> {
        let address = self.address.to_canonical();
        let is_for_many = address.is_multicast() || address == Ipv4Addr::BROADCAST;
        if address.is_unspecified() || address.is_loopback() || is_for_many {
            return None;
        }
        let client = self.client.map_or(NO_ADDRESS, |client| client.to_canonical());
        let mut record = record(self.time, client, address);
        record.flow.dst_port = Some(port_of(self.source));
        record.label = Some(self.name.0);
        Some(record)
    }

    /// A record that only says that a message with a name was damaged or cut short.
    pub(crate) fn unreadable(time: Time) -> Record {
        record(time, NO_ADDRESS, NO_ADDRESS)
    }

    /// What a record of [`Scope::Name`] tells. `None` if that was [`Self::unreadable`].
    pub(crate) fn of(Record { flow, label, .. }: &Record) -> Option<Self> {
        let is_source = |source: &NameSource| flow.dst_port == Some(port_of(*source));
        Some(Self {
            time: flow.time,
            address: flow.dst,
            source: NameSource::ALL.into_iter().find(is_source)?,
            name: HostName(label.clone()?),
            client: Some(flow.src).filter(|&client| client != NO_ADDRESS),
        })
    }
}

impl<H> Record<H> {
    /// Whether it carries a [`Sighting`], and is no traffic.
    #[inline]
    pub(crate) fn is_name(&self) -> bool {
        self.seen.scope == Scope::Name
    }
}
