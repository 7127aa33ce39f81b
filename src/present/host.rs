//! The JSON of a host's traffic, summed over the hours that the host database has of it.

use std::collections::BTreeMap;
use std::net::IpAddr;

use serde::Serialize;

use super::detail::Series;
use super::status::Status;
use crate::model::{HostHour, MinuteUsage, Ports, Service, Time, Traffic, Usage, keep_leading};

/// The peers, and the services, that are given for each direction.
const LEADING: usize = 24;
/// A series takes the shortest of these steps, in minutes, that needs no more than so many points.
const STEPS: [i64; 7] = [1, 5, 15, 60, 180, 360, 1440];
const MAX_POINTS: i64 = 150;
const MINUTE: i64 = 60_000_000;

#[derive(Serialize)]
pub(crate) struct HostTraffic<'a> {
    first_seen: Option<Time>,
    last_seen: Option<Time>,
    activity: Option<Activity>,
    totals: Directions<UsageJson>,
    peers: Directions<Vec<PeerJson<'a>>>,
    services: Directions<Vec<ServiceJson>>,
}

/// By who opened the connection.
#[derive(Serialize)]
struct Directions<T> {
    outgoing: T,
    incoming: T,
}

#[derive(Serialize)]
struct Activity {
    #[serde(flatten)]
    flows: Directions<Series>,
    bytes: Series,
}

#[derive(Serialize)]
struct UsageJson {
    flows: u64,
    failed: Option<u64>,
    bytes: Option<u64>,
    sent_bytes: Option<u64>,
    received_bytes: Option<u64>,
}

#[derive(Serialize)]
pub(crate) struct TalkerJson<'a> {
    address: IpAddr,
    name: Option<&'a str>,
    #[serde(flatten)]
    usage: Option<UsageJson>,
}

#[derive(Serialize)]
struct PeerJson<'a> {
    #[serde(flatten)]
    host: TalkerJson<'a>,
    services: Vec<String>,
}

#[derive(Serialize)]
struct ServiceJson {
    service: String,
    #[serde(flatten)]
    usage: UsageJson,
}

impl UsageJson {
    fn new(usage: &Usage) -> Self {
        Self {
            flows: usage.flows.round() as u64,
            failed: usage.failed.get(),
            bytes: usage.bytes.get(),
            sent_bytes: usage.sent.get(),
            received_bytes: usage.received.get(),
        }
    }
}

impl<'a> TalkerJson<'a> {
    pub(crate) fn new(address: IpAddr, usage: Option<&Usage>, status: &'a Status) -> Self {
        Self { address, name: status.directory.name(address), usage: usage.map(UsageJson::new) }
    }
}

impl<T> Directions<T> {
    fn of(hours: &[HostHour], sum: impl Fn(Vec<&Traffic>) -> T) -> Self {
        Self {
            outgoing: sum(hours.iter().map(|hour| &hour.outgoing).collect()),
            incoming: sum(hours.iter().map(|hour| &hour.incoming).collect()),
        }
    }
}

impl<'a> HostTraffic<'a> {
    pub(crate) fn new(hours: &[HostHour], status: &'a Status) -> Self {
        let first_seen = hours.iter().map(|hour| hour.first).min();
        let last_seen = hours.iter().map(|hour| hour.last).max();
        Self {
            first_seen,
            last_seen,
            activity: first_seen.zip(last_seen).map(|(first, last)| activity(hours, first, last)),
            totals: Directions::of(hours, |traffic| {
                let mut total = Usage::default();
                traffic.iter().for_each(|hour| total.add(&hour.total));
                UsageJson::new(&total)
            }),
            peers: Directions::of(hours, |traffic| peers(&traffic, status)),
            services: Directions::of(hours, |traffic| services(&traffic)),
        }
    }
}

fn activity(hours: &[HostHour], first: Time, last: Time) -> Activity {
    let minutes = (last.unix_micros() - first.unix_micros()) / MINUTE;
    let step = STEPS.into_iter().find(|step| minutes <= step * MAX_POINTS);
    let step = MINUTE * step.unwrap_or(STEPS[STEPS.len() - 1]);
    let series = |sides: &[fn(&HostHour) -> &Traffic], amount: fn(&MinuteUsage) -> f64| {
        let mut sums: BTreeMap<i64, f64> = BTreeMap::new();
        for hour in hours {
            let start = hour.first.unix_micros() - hour.first.unix_micros().rem_euclid(60 * MINUTE);
            let minutes = sides.iter().flat_map(|side| &side(hour).minutes);
            for usage in minutes.filter(|usage| amount(usage) > 0.0) {
                let time = start + i64::from(usage.minute) * MINUTE;
                *sums.entry(time.div_euclid(step)).or_default() += amount(usage);
            }
        }
        Series::new(step, sums.iter().map(|(number, sum)| (Time::at(number * step), sum.ceil())))
    };
    let sides: [fn(&HostHour) -> &Traffic; 2] = [|hour| &hour.outgoing, |hour| &hour.incoming];
    let [outgoing, incoming] = sides.map(|side| series(&[side], |minute| minute.flows.into()));
    Activity {
        flows: Directions { outgoing, incoming },
        bytes: series(&sides, |minute| minute.bytes as f64),
    }
}

fn peers<'a>(traffic: &[&Traffic], status: &'a Status) -> Vec<PeerJson<'a>> {
    let mut sums: BTreeMap<IpAddr, (Ports, Usage)> = BTreeMap::new();
    for peer in traffic.iter().flat_map(|hour| &hour.peers) {
        let (ports, usage) = sums.entry(peer.address).or_default();
        ports.absorb(&peer.ports);
        usage.add(&peer.usage);
    }
    let mut peers = Vec::from_iter(sums);
    keep_leading(&mut peers, LEADING, |(_, (_, usage))| usage);
    let described = peers.iter().map(|(address, (ports, usage))| PeerJson {
        host: TalkerJson::new(*address, Some(usage), status),
        services: ports.services().map(|service| service.to_string()).collect(),
    });
    described.collect()
}

fn services(traffic: &[&Traffic]) -> Vec<ServiceJson> {
    let mut sums: BTreeMap<Service, Usage> = BTreeMap::new();
    for used in traffic.iter().flat_map(|hour| &hour.services) {
        sums.entry(used.service).or_default().add(&used.usage);
    }
    let mut services = Vec::from_iter(sums);
    keep_leading(&mut services, LEADING, |(_, usage)| usage);
    let described = services.iter().map(|(service, usage)| ServiceJson {
        service: service.to_string(),
        usage: UsageJson::new(usage),
    });
    described.collect()
}
