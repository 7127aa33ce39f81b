//! One time slice of the network.

use std::net::IpAddr;

use super::flow::{Flow, Outcome};
use super::link::Link;
use super::service::Service;
use super::sighting::Sighting;
use super::time::Time;
use super::volume::{Count, Volume};

/// The connections of a link that are kept one by one: the earliest so many.
pub(crate) const SAMPLES_PER_LINK: usize = 8;
/// The most samples in one slice. Later flows only add to the sums.
pub(crate) const SAMPLES_PER_SLICE: usize = 250_000;
/// The most sightings of names that wait for slices, and so the most in one.
pub(crate) const MAX_NAMES_PER_SLICE: usize = 100_000;

/// Who talked to whom in one stretch of time. It refers to nothing outside itself.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Slice {
    /// Always rising. Numbers that are passed over stand for slices without traffic.
    pub(crate) number: i64,
    pub(crate) start: Time,
    pub(crate) end: Time,
    /// Sorted by source, then destination. Never empty.
    pub(crate) links: Vec<Link>,
    /// Those of each link stand together, earliest first.
    pub(crate) samples: Vec<Sample>,
    /// The names that have been seen since the slice before, in order of time.
    pub(crate) names: Vec<Sighting>,
}

/// One connection of a link. Their start times and sizes show a rhythm, which sums cannot.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Sample {
    pub(crate) time: Time,
    pub(crate) src_port: Option<u16>,
    pub(crate) service: Service,
    pub(crate) outcome: Option<Outcome>,
    /// In microseconds.
    pub(crate) duration: Count,
    /// In both directions.
    pub(crate) total: Volume,
    pub(crate) sent: Volume,
    pub(crate) received: Volume,
}

/// A sample with the ends of its link.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct SampledFlow {
    pub(crate) src: IpAddr,
    pub(crate) dst: IpAddr,
    pub(crate) sample: Sample,
}

impl Sample {
    #[inline]
    pub(crate) fn of(flow: &Flow) -> Self {
        Self {
            time: flow.time,
            src_port: flow.src_port,
            service: flow.service(),
            outcome: flow.outcome,
            duration: flow.duration,
            total: Volume { packets: flow.packets.into(), bytes: flow.bytes.into() },
            sent: flow.sent,
            received: flow.received,
        }
    }

    /// Sorts by time. The port breaks ties, so that the order of the input does not matter.
    #[inline]
    pub(crate) fn order(&self) -> (Time, Option<u16>) {
        (self.time, self.src_port)
    }
}

impl Slice {
    /// The start of the slice that a link's flows belong in. For a late link that is an earlier one.
    pub(crate) fn start_of(&self, link: &Link) -> Time {
        let length = self.end.unix_micros() - self.start.unix_micros();
        Time::at(self.start.unix_micros() - i64::from(link.delay) * length)
    }

    /// The samples of one of this slice's links.
    pub(crate) fn samples_of(&self, link: &Link) -> &[Sample] {
        &self.samples[link.samples.first as usize..][..link.samples.count.into()]
    }
}
