//! What one host sent another.

use std::net::IpAddr;

use super::address::address_order;
use super::flow::{Flow, Locality, Outcome};
use super::service::Ports;
use super::volume::{Count, Volume};

/// The flows from one host to another within a slice.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Link {
    pub(crate) src: IpAddr,
    pub(crate) dst: IpAddr,
    /// Whether these are the flows that an allow rule matched. A pair can have a link of each sort.
    pub(crate) allowed: bool,
    /// How many slices before this one its flows belong in. It is above zero only for records that
    /// reached the daemon after their slice had closed. A pair has a link for each delay.
    pub(crate) delay: u16,
    /// The connections that were active in the slice, whenever they began. Zero if the link only
    /// tells the outcomes of connections that an earlier link counted.
    pub(crate) flows: f64,
    /// In both directions. Zero where the source does not say.
    pub(crate) packets: u64,
    pub(crate) bytes: u64,
    pub(crate) ports: Ports,
    /// The connections that began in the slice.
    pub(crate) starts: u32,
    pub(crate) outcomes: Outcomes,
    /// From `src` to `dst`, and back.
    pub(crate) sent: Volume,
    pub(crate) received: Volume,
    /// The sum of the durations, in microseconds.
    pub(crate) duration: Count,
    pub(crate) locality: Locality,
    /// Where its samples are in its slice. It means nothing elsewhere.
    pub(crate) samples: SampleRange,
}

/// Connections by how they ended. Those whose outcome is unknown are in none of the three.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Outcomes {
    pub(crate) answered: u32,
    pub(crate) refused: u32,
    pub(crate) unanswered: u32,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct SampleRange {
    pub(crate) first: u32,
    pub(crate) count: u8,
}

impl Outcomes {
    pub(crate) fn failed(self) -> u32 {
        self.refused.saturating_add(self.unanswered)
    }

    #[inline]
    fn count(&mut self, outcome: Outcome, connections: u32) {
        let count = match outcome {
            Outcome::Answered => &mut self.answered,
            Outcome::Refused => &mut self.refused,
            Outcome::Unanswered => &mut self.unanswered,
        };
        *count = count.saturating_add(connections);
    }

    pub(crate) fn add(&mut self, more: Self) {
        self.count(Outcome::Answered, more.answered);
        self.count(Outcome::Refused, more.refused);
        self.count(Outcome::Unanswered, more.unanswered);
    }
}

impl Link {
    /// A link with no flows yet.
    pub(crate) fn new(src: IpAddr, dst: IpAddr, allowed: bool) -> Self {
        Self {
            src,
            dst,
            allowed,
            delay: 0,
            flows: 0.0,
            packets: 0,
            bytes: 0,
            ports: Ports::default(),
            starts: 0,
            outcomes: Outcomes::default(),
            sent: Volume::default(),
            received: Volume::default(),
            duration: Count::UNKNOWN,
            locality: Locality::default(),
            samples: SampleRange::default(),
        }
    }

    /// Adds a flow of this pair. `is_new_port` is asked about a port beyond the listed ones.
    #[inline]
    pub(crate) fn add(&mut self, flow: &Flow, is_new_port: impl FnOnce(u16) -> bool) {
        // The cast rounds toward zero, and a part of a connection still counts as one.
        let connections = (flow.weight as u32).max(1);
        self.flows += flow.weight;
        self.packets = self.packets.saturating_add(flow.packets.unwrap_or(0));
        self.bytes = self.bytes.saturating_add(flow.bytes.unwrap_or(0));
        self.ports.add(flow.service(), is_new_port);
        if flow.is_start() {
            self.starts = self.starts.saturating_add(connections);
        }
        if let Some(outcome) = flow.outcome {
            self.outcomes.count(outcome, connections);
        }
        self.sent.add(flow.sent);
        self.received.add(flow.received);
        self.duration.add(flow.duration);
        self.locality = self.locality.or(flow.locality);
    }

    /// Adds the same pair's link from another slice or sensor.
    pub(crate) fn absorb(&mut self, other: &Self) {
        self.flows += other.flows;
        self.packets = self.packets.saturating_add(other.packets);
        self.bytes = self.bytes.saturating_add(other.bytes);
        self.ports.absorb(&other.ports);
        self.starts = self.starts.saturating_add(other.starts);
        self.outcomes.add(other.outcomes);
        self.sent.add(other.sent);
        self.received.add(other.received);
        self.duration.add(other.duration);
        self.locality = self.locality.or(other.locality);
    }
}

/// By source, then destination. Of one pair's links, the most delayed comes first.
pub(crate) fn sort_links(links: &mut [Link]) {
    links.sort_unstable_by(|a, b| {
        let by = |host: fn(&Link) -> IpAddr| address_order(host(a)).cmp(&address_order(host(b)));
        by(|link| link.src)
            .then_with(|| by(|link| link.dst))
            .then((a.allowed, b.delay).cmp(&(b.allowed, a.delay)))
    });
}
