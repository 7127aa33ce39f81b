//! One hour of one segment, summed by host in memory.

use std::net::IpAddr;

use foldhash::{HashMap, HashSet};

use crate::model::{
    Count, HostHour, Link, MinuteUsage, Networks, Outcome, PeerUsage, Sample, Service,
    ServiceUsage, Slice, Talker, Time, Traffic, Usage, address_order, keep_leading,
};

const MINUTE: i64 = 60_000_000;
const HOUR: i64 = 60 * MINUTE;
/// A host's lists of peers and of services are cut to this length when they reach `LONGEST`.
const LEADING: usize = 24;
const LONGEST: usize = 36;
/// The hosts that each hour remembers as its busiest.
const TALKERS: usize = 50;

/// Hours are numbered from 1970.
pub(super) fn hour_of(time: Time) -> i64 {
    time.unix_micros().div_euclid(HOUR)
}

pub(super) fn start_of_hour(number: i64) -> Time {
    Time::at(number * HOUR)
}

pub(super) struct Hour {
    pub(super) number: i64,
    pub(super) hosts: HashMap<IpAddr, HostHour>,
    /// The end of its newest slice.
    pub(super) until: Time,
    /// The memory that its hosts take.
    bytes: usize,
    /// Whether outside hosts, and inside ones, have been dropped for want of memory. No new ones
    /// are then taken, since their hour would lack its beginning.
    has_dropped: [bool; 2],
}

/// Which hosts an hour has room for.
pub(super) struct Room<'a> {
    /// The last quarter is for inside hosts, so that a flood from forged sources leaves them room.
    pub(super) max_hosts: usize,
    pub(super) max_bytes: usize,
    pub(super) networks: &'a Networks,
}

/// What a link adds to one of its ends.
struct Addition<'a> {
    minute: u8,
    peer: PeerUsage,
    services: &'a [ServiceUsage],
}

impl Hour {
    pub(super) fn new(number: i64) -> Self {
        let until = start_of_hour(number);
        Self { number, hosts: HashMap::default(), until, bytes: 0, has_dropped: [false; 2] }
    }

    /// Takes in what had been saved of a host.
    pub(super) fn restore(&mut self, host: IpAddr, seen: HostHour) {
        self.bytes += bytes_of(&seen);
        self.hosts.insert(host, seen);
    }

    /// Returns how many ends of links found no room, and how many minutes of hosts lost theirs.
    pub(super) fn add(&mut self, slice: &Slice, room: &Room<'_>) -> u64 {
        let mut refused = 0;
        let mut services = Vec::new();
        for link in &slice.links {
            // A late link may belong in an hour that has already been closed.
            let start = slice.start_of(link).max(start_of_hour(self.number));
            let minute = (start.unix_micros().rem_euclid(HOUR) / MINUTE) as u8;
            let mut usage = usage_of(link);
            split_by_service(link, slice.samples_of(link), &mut services);
            for is_source in [true, false] {
                let (host, peer, said_inside) = match is_source {
                    true => (link.src, link.dst, link.locality.src),
                    false => (link.dst, link.src, link.locality.dst),
                };
                if self.has_room(host, said_inside, room) {
                    let seen = self.hosts.entry(host).or_insert_with(|| {
                        self.bytes += size_of::<(IpAddr, HostHour)>();
                        let (outgoing, incoming) = Default::default();
                        HostHour { first: start, last: slice.end, outgoing, incoming }
                    });
                    seen.first = seen.first.min(start);
                    seen.last = seen.last.max(slice.end);
                    let traffic = if is_source { &mut seen.outgoing } else { &mut seen.incoming };
                    let peer = PeerUsage { address: peer, ports: link.ports, usage };
                    self.bytes -= bytes_of_lists(traffic);
                    Addition { minute, peer, services: &services }.add_to(traffic);
                    self.bytes += bytes_of_lists(traffic);
                } else {
                    refused += 1;
                }
                // What the source sent, the destination received.
                let usages = services.iter_mut().map(|one| &mut one.usage).chain([&mut usage]);
                usages.for_each(|usage| std::mem::swap(&mut usage.sent, &mut usage.received));
            }
        }
        self.until = self.until.max(slice.end);
        refused + self.drop_quietest(room)
    }

    /// Keeps within the memory allowed. Outside hosts go before any inside one, a quarter of them at
    /// a time. Returns the minutes in which the dropped hosts had been seen.
    fn drop_quietest(&mut self, room: &Room<'_>) -> u64 {
        let mut minutes = 0;
        for is_inside in [false, true] {
            while self.bytes > room.max_bytes {
                let is_of_side = |host| room.networks.is_home(host, None) == is_inside;
                let mut kept = self.talkers();
                kept.retain(|talker| is_of_side(talker.address));
                let count = kept.len();
                if count == 0 {
                    break;
                }
                keep_leading(&mut kept, count * 3 / 4, |talker: &Talker| &talker.usage);
                let kept = HashSet::from_iter(kept.iter().map(|talker| talker.address));
                let goes = |host: &_, _: &mut _| is_of_side(*host) && !kept.contains(host);
                for (_, seen) in self.hosts.extract_if(goes) {
                    self.bytes -= bytes_of(&seen);
                    minutes += (seen.outgoing.minutes.len() + seen.incoming.minutes.len()) as u64;
                }
                self.has_dropped[..=usize::from(is_inside)].fill(true);
            }
        }
        minutes
    }

    fn has_room(&self, host: IpAddr, said_inside: Option<bool>, room: &Room<'_>) -> bool {
        let count = self.hosts.len();
        let [is_closed_outside, is_closed] = self.has_dropped;
        (!is_closed_outside && count < room.max_hosts - room.max_hosts / 4)
            || self.hosts.contains_key(&host)
            || (!is_closed && count < room.max_hosts && room.networks.is_home(host, said_inside))
    }

    pub(super) fn sorted(&self) -> Vec<(IpAddr, &HostHour)> {
        let mut hosts: Vec<_> = self.hosts.iter().map(|(&address, seen)| (address, seen)).collect();
        hosts.sort_unstable_by_key(|&(address, _)| address_order(address));
        hosts
    }

    fn talkers(&self) -> Vec<Talker> {
        let hosts = self.sorted().into_iter();
        hosts.map(|(address, seen)| Talker { address, usage: seen.total() }).collect()
    }

    pub(super) fn busiest(&self) -> Vec<Talker> {
        let mut talkers = self.talkers();
        keep_leading(&mut talkers, TALKERS, |talker: &Talker| &talker.usage);
        talkers
    }
}

impl Addition<'_> {
    fn add_to(&self, traffic: &mut Traffic) {
        let Self { minute, peer, services } = *self;
        traffic.total.add(&peer.usage);
        let (flows, bytes) = (peer.usage.flows as f32, peer.usage.known_bytes());
        match traffic.minutes.iter_mut().rfind(|known| known.minute == minute) {
            Some(known) => {
                known.flows += flows;
                known.bytes = known.bytes.saturating_add(bytes);
            }
            None => push(&mut traffic.minutes, MinuteUsage { minute, flows, bytes }),
        }
        match traffic.peers.iter_mut().find(|known| known.address == peer.address) {
            Some(known) => {
                known.usage.add(&peer.usage);
                known.ports.absorb(&peer.ports);
            }
            None => push_leading(&mut traffic.peers, peer, |one| &one.usage),
        }
        for used in services {
            match traffic.services.iter_mut().find(|known| known.service == used.service) {
                Some(known) => known.usage.add(&used.usage),
                None => push_leading(&mut traffic.services, *used, |one| &one.usage),
            }
        }
    }
}

fn bytes_of(seen: &HostHour) -> usize {
    size_of::<(IpAddr, HostHour)>()
        + bytes_of_lists(&seen.outgoing)
        + bytes_of_lists(&seen.incoming)
}

fn bytes_of_lists(Traffic { peers, services, minutes, .. }: &Traffic) -> usize {
    peers.capacity() * size_of::<PeerUsage>()
        + services.capacity() * size_of::<ServiceUsage>()
        + minutes.capacity() * size_of::<MinuteUsage>()
}

/// There are very many lists, and most stay short, so they grow by only a quarter at a time.
fn push<T>(list: &mut Vec<T>, entry: T) {
    if list.len() == list.capacity() {
        list.reserve_exact(1 + list.len() / 4);
    }
    list.push(entry);
}

fn push_leading<T>(list: &mut Vec<T>, entry: T, usage: fn(&T) -> &Usage) {
    if list.len() >= LONGEST {
        keep_leading(list, LEADING, usage);
    }
    push(list, entry);
}

/// As its source sees it.
fn usage_of(link: &Link) -> Usage {
    let failed = u64::from(link.outcomes.refused) + u64::from(link.outcomes.unanswered);
    Usage {
        flows: link.flows,
        failed: (failed > 0 || link.outcomes.answered > 0).then_some(failed).into(),
        bytes: (link.bytes > 0).then_some(link.bytes).into(),
        sent: link.sent.bytes,
        received: link.received.bytes,
    }
}

/// A link does not sum by service. If it has several, its samples tell them apart as long as they
/// are all of its flows. If they are not, each service gets an even share.
fn split_by_service(link: &Link, samples: &[Sample], parts: &mut Vec<ServiceUsage>) {
    parts.clear();
    let count = link.ports.services().count().max(link.ports.count() as usize) as u64;
    if count > 1 && samples.len() as f64 == link.flows {
        let known = samples.iter().filter(|sample| sample.service != Service::default());
        parts.extend(known.map(|sample| ServiceUsage {
            service: sample.service,
            usage: Usage {
                flows: 1.0,
                failed: sample.outcome.map(|end| u64::from(end != Outcome::Answered)).into(),
                bytes: sample.total.bytes,
                sent: sample.sent.bytes,
                received: sample.received.bytes,
            },
        }));
        return;
    }
    let whole = usage_of(link);
    let share = |sum: Count| Count::from(sum.get().map(|sum| sum / count));
    parts.extend(link.ports.services().map(|service| ServiceUsage {
        service,
        usage: Usage {
            flows: whole.flows / count as f64,
            failed: share(whole.failed),
            bytes: share(whole.bytes),
            sent: share(whole.sent),
            received: share(whole.received),
        },
    }));
}
