//! Ordinary traffic. All addresses are private or reserved for documentation and benchmarks.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use super::MINUTE;
use super::random::{Random, Service, TCP, UDP};
use crate::model::{Flow, Time};

const DNS: Service = Service(53, UDP, 2.0);
const NTP: Service = Service(123, UDP, 2.0);
pub(super) const WEB: Service = Service(443, TCP, 30.0);
/// The services of servers 2 and up. Server 0 is the resolver and server 1 the public web site.
const INTRANET: [Service; 6] = [
    Service(445, TCP, 120.0),
    Service(993, TCP, 40.0),
    Service(8443, TCP, 25.0),
    Service(389, TCP, 12.0),
    Service(5432, TCP, 60.0),
    Service(22, TCP, 80.0),
];
const WEB_SITES: u32 = 3000;
const VISITORS: u32 = 20_000;

pub(super) fn address(base: [u8; 4], offset: u32) -> IpAddr {
    Ipv4Addr::from(u32::from_be_bytes(base) + offset).into()
}

pub(super) fn server(number: u32) -> IpAddr {
    address([10, 0, 0, 10], number)
}

pub(super) fn client(number: u32) -> IpAddr {
    address([10, 1, 0, 1], number / 250 * 256 + number % 250)
}

struct Client {
    /// Actions in a minute at the peak of the day.
    pace: f64,
    present: bool,
}

pub(super) struct Office {
    random: Random,
    clients: Vec<Client>,
}

impl Office {
    pub(super) fn new(seed: u64, clients: u32) -> Self {
        let mut random = Random::new(seed);
        let new_client =
            |_| Client { pace: 0.8 * random.log_normal(0.5), present: random.chance(0.3) };
        let clients = (0..clients).map(new_client).collect();
        Self { random, clients }
    }

    pub(super) fn minute(&mut self, start: Time) -> Vec<Flow> {
        let minute_of_day = (start.unix_micros() / MINUTE).rem_euclid(1440) as u32;
        let phase = (f64::from(minute_of_day) / 60.0 - 13.0) / 24.0 * std::f64::consts::TAU;
        let busy = 0.1 + 0.9 * (0.5 + 0.5 * phase.cos()).powi(2);
        let random = &mut self.random;
        let mut flows = Vec::new();

        for (number, state) in (0..).zip(&mut self.clients) {
            // People come and go in spells of about half an hour.
            if random.chance(1.0 / 30.0) {
                state.present = random.chance(busy);
            }
            if (minute_of_day + number).is_multiple_of(17) {
                flows.push(random.flow(start, client(number), server(0), NTP));
            }
            for _ in 0..random.poisson(if state.present { state.pace } else { 0.02 }) {
                act(random, start, number, &mut flows);
            }
        }

        let size = (self.clients.len() as f64).sqrt();
        for _ in 0..random.poisson(0.5 * size * busy) {
            let visitor = address([198, 19, 0, 1], random.popular(VISITORS));
            for _ in 0..=random.poisson(1.5) {
                flows.push(random.flow(start, visitor, server(1), WEB));
            }
        }
        for _ in 0..random.poisson(size * busy) {
            let upstream = address([192, 0, 2, 53], random.popular(4));
            flows.push(random.flow(start, server(0), upstream, DNS));
        }
        if minute_of_day.is_multiple_of(5) {
            let monitored = (0..8).map(|number| {
                random.flow(start, server(20), server(number), Service(161, UDP, 4.0))
            });
            flows.extend(monitored);
        }
        flows
    }
}

/// One thing that a person does: use an office server, or load a page.
fn act(random: &mut Random, start: Time, number: u32, flows: &mut Vec<Flow>) {
    if random.chance(0.5) {
        let which = random.popular(INTRANET.len() as u32);
        flows.push(random.flow(start, client(number), server(2 + which), INTRANET[which as usize]));
        return;
    }
    flows.push(random.flow(start, client(number), server(0), DNS));
    let ipv6 = |network: u128, host: u32| {
        Ipv6Addr::from(0x2001_0db8 << 96 | network << 80 | u128::from(host + 1)).into()
    };
    for _ in 0..=random.poisson(0.7) {
        let site = random.popular(WEB_SITES);
        let (src, dst) = match site % 7 {
            3 => (ipv6(1, number), ipv6(0xffff, site)),
            _ => (client(number), address([198, 18, 0, 1], site)),
        };
        for _ in 0..=random.poisson(1.5) {
            flows.push(random.flow(start, src, dst, WEB));
        }
    }
}
