//! The devices that see traffic, and how each exporter among them is doing.

use std::net::IpAddr;
use std::sync::atomic::{AtomicI64, AtomicU64};
use std::sync::{Arc, Mutex};

use super::sync::lock;

/// The exporters that are told apart. Further ones are read, but have no counters of their own.
pub(crate) const MAX_EXPORTERS: usize = 1000;
/// The streams of one exporter that are told apart: its source ports, domains and protocols.
pub(crate) const STREAMS_PER_EXPORTER: usize = 32;

/// The device or interface that saw a record. Traffic that two of them report is counted once.
///
/// The default stands for the input as a whole. Then come the streams of the listed exporters,
/// exporters that are not listed, and whatever the rows of a log name.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Observer(u16);

impl Observer {
    const FIRST_UNLISTED: u16 = ((MAX_EXPORTERS + 1) * STREAMS_PER_EXPORTER) as u16;
    const FIRST_NAMED: u16 = 0x8000;

    /// A stream of the exporter at this place in [`Exporters`].
    pub(crate) fn listed(exporter: usize, stream: usize) -> Self {
        Self(((exporter + 1) * STREAMS_PER_EXPORTER + stream) as u16)
    }

    /// An exporter that is known only by these bytes.
    pub(crate) fn unlisted(name: &[u8]) -> Self {
        let room = u32::from(Self::FIRST_NAMED - Self::FIRST_UNLISTED);
        Self(Self::FIRST_UNLISTED + (crc32fast::hash(name) % room) as u16)
    }

    /// The exporter or interface that a row of a log names.
    pub(crate) fn named(name: &[u8]) -> Self {
        Self(crc32fast::hash(name) as u16 | Self::FIRST_NAMED)
    }

    /// Whether the record is flow export, and not a captured packet or a row of a log.
    #[inline]
    pub(crate) fn is_exporter(self) -> bool {
        (1..Self::FIRST_NAMED).contains(&self.0)
    }

    /// Its exporter's place in [`Exporters`].
    #[inline]
    pub(crate) fn place(self) -> Option<usize> {
        let is_listed = self.0 < Self::FIRST_UNLISTED;
        (usize::from(self.0) / STREAMS_PER_EXPORTER).checked_sub(1).filter(|_| is_listed)
    }
}

/// What came from one exporter, and what was lost before it came.
#[derive(Debug)]
pub(crate) struct ExporterStats {
    pub(crate) address: IpAddr,
    pub(crate) messages: AtomicU64,
    /// Gaps in the sequence numbers of NetFlow v5 and IPFIX, which count records.
    pub(crate) lost_records: AtomicU64,
    /// Gaps in those of NetFlow v9 and sFlow, which count datagrams.
    pub(crate) lost_datagrams: AtomicU64,
    /// The samples that an sFlow agent says it had no room for.
    pub(crate) dropped_samples: AtomicU64,
    /// The seconds by which its clock is ahead. Zero while the clock is believed.
    pub(crate) clock_offset: AtomicI64,
}

impl ExporterStats {
    pub(crate) fn new(address: IpAddr) -> Self {
        Self {
            address,
            messages: AtomicU64::new(0),
            lost_records: AtomicU64::new(0),
            lost_datagrams: AtomicU64::new(0),
            dropped_samples: AtomicU64::new(0),
            clock_offset: AtomicI64::new(0),
        }
    }
}

/// The list of exporters, at most [`MAX_EXPORTERS`] long.
#[derive(Debug, Default)]
pub(crate) struct Exporters(Mutex<Vec<Arc<ExporterStats>>>);

impl Exporters {
    /// Lists an exporter at the end, or in the place of one that has been forgotten.
    pub(crate) fn put(&self, place: usize, stats: Arc<ExporterStats>) {
        let mut all = lock(&self.0);
        match all.get_mut(place) {
            Some(forgotten) => *forgotten = stats,
            None => all.push(stats),
        }
    }

    pub(crate) fn all(&self) -> Vec<Arc<ExporterStats>> {
        lock(&self.0).clone()
    }

    pub(crate) fn address(&self, place: usize) -> Option<IpAddr> {
        lock(&self.0).get(place).map(|stats| stats.address)
    }
}
