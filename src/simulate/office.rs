//! Ordinary traffic. All addresses are private or reserved for documentation and benchmarks.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use super::connection::{Use, tcp, udp};
use super::random::{MINUTE, Random};
use crate::model::{Flow, Time};

const DNS: Use = udp(53, 2.0);
const NTP: Use = udp(123, 2.0);
pub(super) const WEB: Use = tcp(443, 30.0);
/// The services of servers 2 and up. Server 0 is the resolver and server 1 the public web site.
const INTRANET: [Use; 6] = [
    tcp(445, 120.0),
    tcp(993, 40.0),
    tcp(8443, 25.0),
    tcp(389, 12.0),
    tcp(5432, 60.0),
    tcp(22, 80.0),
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
                flows.push(NTP.flow(random, start, client(number), server(0)));
            }
            for _ in 0..random.poisson(if state.present { state.pace } else { 0.02 }) {
                act(random, start, number, &mut flows);
            }
        }

        let size = (self.clients.len() as f64).sqrt();
        for _ in 0..random.poisson(0.5 * size * busy) {
            let visitor = address([198, 19, 0, 1], random.popular(VISITORS));
            for _ in 0..=random.poisson(1.5) {
                flows.push(WEB.flow(random, start, visitor, server(1)));
            }
        }
        for _ in 0..random.poisson(size * busy) {
            let upstream = address([192, 0, 2, 53], random.popular(4));
            flows.push(DNS.flow(random, start, server(0), upstream));
        }
        if minute_of_day.is_multiple_of(5) {
            let monitored =
                (0..8).map(|number| udp(161, 4.0).flow(random, start, server(20), server(number)));
            flows.extend(monitored);
        }
        flows
    }
}

/// One thing that a person does: use an office server, or load a page.
fn act(random: &mut Random, start: Time, number: u32, flows: &mut Vec<Flow>) {
    if random.chance(0.5) {
        let which = random.popular(INTRANET.len() as u32);
        flows.push(INTRANET[which as usize].flow(random, start, client(number), server(2 + which)));
        return;
    }
    flows.push(DNS.flow(random, start, client(number), server(0)));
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
            flows.push(WEB.flow(random, start, src, dst));
        }
    }
}
