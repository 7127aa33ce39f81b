//! What each host did, hour by hour, and the questions that the page asks about it.

use std::fmt::Debug;
use std::net::IpAddr;

use super::cidr::Cidr;
use super::service::{Ports, Service};
use super::time::Time;
use super::volume::Count;

/// The sum of some of a host's flows.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Usage {
    pub(crate) flows: f64,
    /// The connections that were refused or unanswered. Unknown if no outcome is known.
    pub(crate) failed: Count,
    /// In both directions.
    pub(crate) bytes: Count,
    /// The bytes that the host sent and received, whoever opened the connection.
    pub(crate) sent: Count,
    pub(crate) received: Count,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct PeerUsage {
    pub(crate) address: IpAddr,
    pub(crate) ports: Ports,
    pub(crate) usage: Usage,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct ServiceUsage {
    pub(crate) service: Service,
    pub(crate) usage: Usage,
}

/// Kept small: a host has up to 120 in an hour.
#[derive(Debug, Clone, Copy)]
pub(crate) struct MinuteUsage {
    /// From the start of its hour.
    pub(crate) minute: u8,
    pub(crate) flows: f32,
    pub(crate) bytes: u64,
}

/// The connections that a host opened, or those that were opened to it.
#[derive(Debug, Clone, Default)]
pub(crate) struct Traffic {
    pub(crate) total: Usage,
    /// Only the leading ones. Where there were many, their sums may be too low.
    pub(crate) peers: Vec<PeerUsage>,
    pub(crate) services: Vec<ServiceUsage>,
    pub(crate) minutes: Vec<MinuteUsage>,
}

#[derive(Debug, Clone)]
pub(crate) struct HostHour {
    /// The start of the first slice in which it was seen, and the end of the last.
    pub(crate) first: Time,
    pub(crate) last: Time,
    pub(crate) outgoing: Traffic,
    pub(crate) incoming: Traffic,
}

/// A host, with its traffic in both directions.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Talker {
    pub(crate) address: IpAddr,
    pub(crate) usage: Usage,
}

#[derive(Debug, Default)]
pub(crate) struct Talkers {
    /// The start of the oldest hour that was read.
    pub(crate) since: Option<Time>,
    /// Busiest first.
    pub(crate) hosts: Vec<Talker>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum HostQuery {
    /// The busiest hosts of the last so many hours of traffic.
    Busiest {
        hours: u32,
    },
    InBlock(Cidr),
    /// Those that called this port or were called on it. Only that traffic is summed.
    OnPort(u16),
}

/// Reads the host database. A call may wait for the disk, and an error is a sentence for the user.
pub(crate) trait HostHistory: Debug + Send + Sync {
    /// The hours in which a host was seen, in no order.
    fn hours_of(&self, host: IpAddr) -> Result<Vec<HostHour>, String>;

    fn find(&self, query: HostQuery) -> Result<Talkers, String>;
}

/// How the host database is doing.
#[derive(Debug, Clone, Default)]
pub(crate) struct HostHistoryStats {
    pub(crate) bytes: u64,
    /// The links that came faster than they could be recorded.
    pub(crate) links_dropped: u64,
    /// The ends of links that found no room in their hour, and the minutes of hosts that lost theirs.
    pub(crate) over_limit: u64,
    /// The hours that ended while the database could not be written.
    pub(crate) hours_lost: u64,
    pub(crate) trouble: Option<HostHistoryTrouble>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct HostHistoryTrouble {
    pub(crate) cause: String,
    pub(crate) advice: &'static str,
}

impl Usage {
    pub(crate) fn add(&mut self, more: &Self) {
        self.flows += more.flows;
        self.failed.add(more.failed);
        self.bytes.add(more.bytes);
        self.sent.add(more.sent);
        self.received.add(more.received);
    }

    pub(crate) fn known_bytes(&self) -> u64 {
        self.bytes.get().unwrap_or(0)
    }
}

impl HostHour {
    pub(crate) fn total(&self) -> Usage {
        let mut total = self.outgoing.total;
        total.add(&self.incoming.total);
        total
    }
}

/// Keeps `count` entries, and sorts them by bytes and then flows. Half are those with the most
/// bytes and the rest those with the most flows, so that both an upload and a beacon stay.
pub(crate) fn keep_leading<T>(list: &mut Vec<T>, count: usize, usage: impl Fn(&T) -> &Usage) {
    let by_flows = |a: &T, b: &T| usage(b).flows.total_cmp(&usage(a).flows);
    let by_bytes = |a: &T, b: &T| {
        usage(b).known_bytes().cmp(&usage(a).known_bytes()).then_with(|| by_flows(a, b))
    };
    list.sort_by(by_bytes);
    if list.len() > count {
        list[count / 2..].sort_by(by_flows);
        list.truncate(count);
        list.sort_by(by_bytes);
    }
}
