//! Splits each link by service, and brings the relationship of each part up to date.

use std::net::IpAddr;

use super::counters::{Counters, DAY, HOUR, MINUTE, fading, seconds};
use super::key::Key;
use super::kind::Contact;
use super::relationship::{Call, Relationship};
use crate::detect::table::Table;
use crate::model::protocol::{ICMP, ICMP6, TCP};
use crate::model::{
    Count, Direction, Link, Networks, Outcome, PREFETCHED, SAMPLES_PER_LINK, Sample, ScoredLink,
    Service, Slice, Time, Volume, address_order,
};

/// A pair that first talks within so many seconds of the start may well have talked before it.
pub(super) const OPENING: f32 = 15.0 * MINUTE;
/// Hosts that have not talked for so many seconds, which is more than a weekend, are strangers again.
const ESTRANGED: f32 = 3.0 * DAY;
/// A host that has been silent for so many seconds was switched off.
const ASLEEP: f32 = 1.0 * HOUR;
/// A handshake takes three packets, so a TCP connection with fewer, and no more bytes than their
/// headers, has failed even if the input does not say so.
const HANDSHAKE_PACKETS: u64 = 3;
const HEADER_BYTES: u64 = 160;
/// Ports below this are assigned to services, and no client sends from them.
const FIRST_CLIENT_PORT: u16 = 1024;

pub(crate) struct Relationships {
    pub(crate) table: Table<Key, Relationship>,
    /// For each destination, its callers. Each counts 1 when it calls, and fades from there.
    pub(super) callers: Counters,
    /// For each source that may be inside, the seconds for which it has been up.
    pub(super) uptimes: Counters,
}

/// Whether a connection failed, if that can be told.
fn has_failed(sample: &Sample) -> Option<bool> {
    match (sample.outcome, sample.total.packets.get()) {
        (Some(outcome), _) => Some(outcome != Outcome::Answered),
        (None, Some(packets @ 1..)) if sample.service.protocol == Some(TCP) => Some(
            packets < HANDSHAKE_PACKETS
                && sample.total.bytes.get().is_none_or(|bytes| bytes <= HEADER_BYTES),
        ),
        // A log may not say whether ICMP was a ping. If it was an error, it looks like a reply.
        (None, _) if matches!(sample.service.protocol, Some(ICMP | ICMP6)) => {
            sample.received.packets.get().map(|replies| replies == 0)
        }
        _ => None,
    }
}

/// Nobody expects an answer to these. A host that ends in 255 is taken for a subnet's broadcast.
fn is_for_many(link: &Link, direction: Direction) -> bool {
    match link.dst {
        IpAddr::V4(dst) => {
            let is_local = direction != Direction::Outbound;
            dst.is_multicast() || dst.is_broadcast() || (is_local && dst.octets()[3] == 255)
        }
        IpAddr::V6(dst) => dst.is_multicast(),
    }
}

/// Logs often give an ICMP error as a connection of its own.
fn is_icmp_back(link: &Link, service: Service, slice: &Slice) -> bool {
    let back = [link.dst, link.src].map(address_order);
    matches!(service.protocol, Some(ICMP | ICMP6))
        && slice
            .links
            .binary_search_by_key(&back, |other| [other.src, other.dst].map(address_order))
            .is_ok()
}

/// Stands in for the samples of a link that has none: its mean connection.
fn mean_sample(link: &Link, time: Time) -> Sample {
    let mean = |sum: u64| Count::from((sum > 0).then(|| (sum as f64 / link.flows) as u64));
    let (answered, failed) = (link.outcomes.answered, link.outcomes.failed());
    let outcome = if failed > answered { Outcome::Unanswered } else { Outcome::Answered };
    Sample {
        time,
        src_port: None,
        service: link.ports.services().next().unwrap_or_default(),
        outcome: (failed > 0 || answered > 0).then_some(outcome),
        duration: Count::UNKNOWN,
        total: Volume { packets: mean(link.packets), bytes: mean(link.bytes) },
        sent: Volume::default(),
        received: Volume::default(),
    }
}

fn mean(values: impl Iterator<Item = u64>) -> Option<f32> {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), one| (sum + one as f32, count + 1.0));
    (count > 0.0).then(|| sum / count)
}

impl Relationships {
    pub(super) fn new() -> Self {
        Self {
            table: Table::default(),
            callers: Counters::new("callers", DAY),
            uptimes: Counters::new("uptimes", DAY),
        }
    }

    pub(super) fn observe(
        &mut self,
        slice: &Slice,
        links: &mut [ScoredLink],
        networks: &Networks,
        watched: f32,
    ) -> Vec<Contact> {
        let width = seconds(slice.start, slice.end);
        let mut contacts = Vec::with_capacity(links.len() + links.len() / 8);
        for position in 0..links.len() {
            if position % PREFETCHED == 0 {
                self.prefetch(slice, &links[position..]);
            }
            let scored = &mut links[position];
            scored.direction = networks.direction(&scored.link);
            let (link, direction) = (&scored.link, scored.direction);
            // A link without flows only brings the outcomes of earlier ones.
            if link.flows == 0.0 || is_for_many(link, direction) {
                continue;
            }
            let idle = scored.idle.map(|idle| idle as f32 * width);
            let other_callers = match direction {
                Direction::Inbound => 0.0,
                _ => self.count_caller(link, idle, slice),
            };
            let uptime = match direction {
                Direction::Inbound => 0.0,
                _ => self.uptimes.add_uptime(Key::source(link.src), slice.end, ASLEEP),
            };
            let is_new = idle.is_none_or(|idle| idle > ESTRANGED) && watched > OPENING;
            let fresh = |time| Relationship::new(time, is_new, uptime);
            let stand_in;
            let samples = match slice.samples_of(link) {
                [] => {
                    stand_in = [mean_sample(link, scored.start)];
                    &stand_in[..]
                }
                samples => samples,
            };
            let is_first_of_service = |at: &usize| {
                samples[..*at].iter().all(|other| other.service != samples[*at].service)
            };
            let first = contacts.len();
            for service in
                (0..samples.len()).filter(is_first_of_service).map(|at| samples[at].service)
            {
                let contact = self.contact(link, samples, service, fresh);
                let looks_like_reply =
                    contact.looks_like_reply || is_icmp_back(link, service, slice);
                contacts.push(Contact {
                    link: position,
                    direction,
                    other_callers,
                    looks_like_reply,
                    ..contact
                });
            }
            let breadth = (link.ports.count() as f32 / (contacts.len() - first) as f32).max(1.0);
            contacts[first..].iter_mut().for_each(|contact| contact.breadth = breadth);
        }
        contacts
    }

    /// Loads the rows that the first of these links will need.
    fn prefetch(&self, slice: &Slice, links: &[ScoredLink]) {
        let links = links.iter().map(|scored| &scored.link);
        self.callers.table.prefetch(links.clone().map(|link| Key::destination(link.dst)));
        self.uptimes.table.prefetch(links.clone().map(|link| Key::source(link.src)));
        self.table.prefetch(links.map(|link| {
            let sampled = slice.samples_of(link).first().map(|sample| sample.service);
            let service = sampled.or_else(|| link.ports.services().next());
            Key::pair(link.src, link.dst).on(service.unwrap_or_default())
        }));
    }

    /// Returns the destination's other callers. `idle` is the seconds since this one last called.
    fn count_caller(&mut self, link: &Link, idle: Option<f32>, slice: &Slice) -> f32 {
        let faded = idle.map_or(1.0, |idle| 1.0 - fading(idle, DAY));
        let key = Key::destination(link.dst);
        self.callers.update(key, slice.end, |callers| (callers + faded).max(1.0)) - 1.0
    }

    /// The part of a link that is on `service`. The caller fills in what concerns the whole link.
    fn contact(
        &mut self,
        link: &Link,
        samples: &[Sample],
        service: Service,
        fresh: impl Fn(Time) -> Relationship,
    ) -> Contact {
        let key = Key::pair(link.src, link.dst).on(service);
        let own = || samples.iter().filter(|sample| sample.service == service);
        let time = own().next().unwrap_or(&samples[0]).time;
        let mut unstored = fresh(time);
        let relationship = match self.table.row(&key, || unstored) {
            Some(row) => row,
            None => &mut unstored,
        };
        relationship.begin_anew_if_lapsed(fresh(time));
        let (is_first, before) = (relationship.connections == 0.0, relationship.last);

        let weight = link.starts as f32 / samples.len() as f32;
        let (mut starts, mut failures, mut successes) = (0.0, 0.0, 0.0);
        // A link with more connections than samples most likely had as many in its last slice.
        let mut is_next = link.starts as usize <= SAMPLES_PER_LINK;
        for sample in own().filter(|_| weight > 0.0) {
            let failed = has_failed(sample);
            let size = sample.total.bytes.get().map(|bytes| bytes as f32);
            let call = Call { time: sample.time, weight, has_failed: failed == Some(true), size };
            relationship.add(&call, std::mem::replace(&mut is_next, true));
            starts += weight;
            failures += if failed == Some(true) { weight } else { 0.0 };
            successes += if failed == Some(false) { weight } else { 0.0 };
        }
        let is_from_service = |sample: &Sample| {
            sample.src_port.is_some_and(|port| (1..FIRST_CLIENT_PORT).contains(&port))
        };
        Contact {
            link: 0,
            key,
            direction: Direction::default(),
            starts,
            failures,
            successes,
            breadth: 1.0,
            is_first: is_first && starts > 0.0,
            looks_like_reply: service.port >= Some(FIRST_CLIENT_PORT) && own().all(is_from_service),
            elapsed: seconds(before, relationship.last),
            size: mean(own().filter_map(|sample| sample.total.bytes.get())),
            duration: mean(own().filter_map(|sample| sample.duration.get())).map(|mean| mean / 1e6),
            other_callers: 0.0,
            relationship: *relationship,
        }
    }

    pub(super) fn trim(&mut self, now: Time) {
        self.table.trim(|relationship| relationship.worth(now).into());
    }
}
