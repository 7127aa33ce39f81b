//! One connection, which means the same from every source. What a source does not say is `None`.

use std::net::IpAddr;
use std::time::Duration;

use super::service::Service;
use super::time::Time;
use super::volume::{Count, Volume};

/// One connection, from the host that began it. `H` is what names a host.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Flow<H = IpAddr> {
    /// When it began.
    pub time: Time,
    /// The initiator.
    pub src: H,
    /// The responder.
    pub dst: H,
    /// The initiator's port.
    pub src_port: Option<u16>,
    /// The responder's port.
    pub dst_port: Option<u16>,
    /// The IP protocol number.
    pub protocol: Option<u8>,
    /// Packets in both directions.
    pub packets: Option<u64>,
    /// Bytes in both directions.
    pub bytes: Option<u64>,
    /// How many connections the record stands for: 1, unless the input has a `weight` column.
    pub weight: f64,
    /// Whether the responder took the connection.
    pub outcome: Option<Outcome>,
    /// In microseconds.
    pub(crate) duration: Count,
    /// From the initiator, and to it.
    pub(crate) sent: Volume,
    pub(crate) received: Volume,
    pub(crate) locality: Locality,
    /// Whether this is a further piece of a connection that an earlier flow began. Only one
    /// piece of a connection has its outcome.
    pub(crate) is_continuation: bool,
}

impl<H> Flow<H> {
    pub(crate) fn new(time: Time, src: H, dst: H) -> Self {
        Self {
            time,
            src,
            dst,
            src_port: None,
            dst_port: None,
            protocol: None,
            packets: None,
            bytes: None,
            weight: 1.0,
            outcome: None,
            duration: Count::UNKNOWN,
            sent: Volume::default(),
            received: Volume::default(),
            locality: Locality::default(),
            is_continuation: false,
        }
    }

    /// The time from its first packet to its last.
    pub fn duration(&self) -> Option<Duration> {
        self.duration.get().map(Duration::from_micros)
    }

    /// Packets from the initiator.
    pub fn src_packets(&self) -> Option<u64> {
        self.sent.packets.get()
    }

    /// Packets from the responder.
    pub fn dst_packets(&self) -> Option<u64> {
        self.received.packets.get()
    }

    /// Bytes from the initiator.
    pub fn src_bytes(&self) -> Option<u64> {
        self.sent.bytes.get()
    }

    /// Bytes from the responder.
    pub fn dst_bytes(&self) -> Option<u64> {
        self.received.bytes.get()
    }

    #[inline]
    pub(crate) fn service(&self) -> Service {
        Service::new(self.protocol, self.dst_port)
    }

    /// Whether a connection begins with this flow.
    #[inline]
    pub(crate) fn is_start(&self) -> bool {
        !self.is_continuation && self.weight > 0.0
    }
}

/// What the responder did with a connection.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Outcome {
    /// It accepted, or replied.
    Answered,
    /// It, or a device on the way, turned the connection down.
    Refused,
    /// Nothing came back, though a reply would have been seen.
    Unanswered,
}

impl Outcome {
    /// `answered`, `refused` or `unanswered`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Answered => "answered",
            Self::Refused => "refused",
            Self::Unanswered => "unanswered",
        }
    }
}

/// Whether each end is inside the network, where the source says so, as Zeek does.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Locality {
    pub(crate) src: Option<bool>,
    pub(crate) dst: Option<bool>,
}

impl Locality {
    /// Fills in what is unknown from `other`.
    #[inline]
    pub(crate) fn or(self, other: Self) -> Self {
        Self { src: self.src.or(other.src), dst: self.dst.or(other.dst) }
    }
}
