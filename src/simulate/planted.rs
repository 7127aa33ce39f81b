//! The flows of a planted attack. The loud kinds come in bursts each minute. In the others, each
//! attacking host keeps a schedule.

use std::net::IpAddr;

use super::attacks::{Attack, AttackKind};
use super::connection::{tcp, udp};
use super::office::{WEB, address, client, server};
use super::random::{MINUTE, Random};
use crate::model::{Flow, Time};

/// In microseconds.
const SECOND: i64 = 1_000_000;
const WORM_HOSTS: u32 = 6;
const INFECTION: i64 = 5 * MINUTE;

pub(super) struct Planted {
    attack: Attack,
    /// Sets this attack's hosts apart from the others'.
    index: u32,
    random: Random,
    /// In microseconds.
    interval: i64,
    callers: Vec<Caller>,
}

struct Caller {
    /// Of its next connection, in microseconds from the attack's start.
    next: i64,
    calls: u32,
}

impl Planted {
    pub(super) fn new(attack: Attack, index: usize, seed: u64) -> Self {
        use AttackKind::*;
        let (callers, seconds) = match attack.kind {
            Sweep | PortScan | SynFlood | UdpFlood | DistributedFlood | Botnet => (0, 60),
            SlowSweep => (1, 30),
            PasswordGuessing => (1, 10),
            Beacon | Upload => (1, 60),
            QuietBotnet => (20, 600),
            PeerToPeerBot => (30, 1800),
            DeadController => (1, 20),
            Worm => (WORM_HOSTS, 6),
            LateralMovement => (1, 600),
        };
        let given =
            attack.interval.map(|interval| interval.as_micros().clamp(1000, 1 << 50) as i64);
        let interval = given.unwrap_or(seconds * SECOND);
        let apart =
            if attack.kind == Worm { INFECTION } else { interval / i64::from(callers.max(1)) };
        Self {
            attack,
            index: (index % 200) as u32,
            random: Random::new(!seed ^ (index as u64) << 32),
            interval,
            callers: (0..callers)
                .map(|number| Caller { next: i64::from(number) * apart, calls: 0 })
                .collect(),
        }
    }

    /// The flows of the scenario's `minute`, which begins at `start`. Call it for each in turn.
    pub(super) fn minute(&mut self, minute: u32, start: Time) -> Vec<Flow> {
        let elapsed = minute.checked_sub(self.attack.from_minute);
        let Some(elapsed) = elapsed.filter(|&elapsed| elapsed < self.attack.minutes) else {
            return Vec::new();
        };
        let mut flows = self.burst(elapsed % 200, start);
        let (offset, jitter) =
            (i64::from(elapsed) * MINUTE, f64::from(self.attack.jitter_percent.min(100)) / 100.0);
        for number in 0..self.callers.len() {
            while let Caller { next, calls } = self.callers[number]
                && next < offset + MINUTE
            {
                flows.push(self.call(
                    number as u32,
                    calls,
                    Time::at(start.unix_micros() + next - offset),
                ));
                let sleep = (self.interval as f64 * self.random.jitter(jitter)) as i64;
                self.callers[number] = Caller { next: next + sleep.max(1), calls: calls + 1 };
            }
        }
        flows
    }

    fn outsider(&self) -> IpAddr {
        address([203, 0, 113, 10], self.index)
    }

    fn victim(&self) -> IpAddr {
        server(2 + self.index % 6)
    }

    fn burst(&mut self, step: u32, start: Time) -> Vec<Flow> {
        let (insider, outsider, victim) = (client(self.index), self.outsider(), self.victim());
        let random = &mut self.random;
        let mut probe = |port, src, dst| tcp(port, 1.0).unanswered(random, start, src, dst);
        match self.attack.kind {
            AttackKind::Sweep => (0..200)
                .map(|i| probe(445, insider, address([10, 128, 0, 1], step * 256 + i)))
                .collect(),
            AttackKind::PortScan => {
                (1..=300).map(|i| probe((step * 300 + i) as u16, outsider, victim)).collect()
            }
            AttackKind::SynFlood => (0..3000).map(|_| probe(443, outsider, victim)).collect(),
            AttackKind::UdpFlood => vec![udp(19, 2e6).unanswered(random, start, outsider, victim)],
            AttackKind::DistributedFlood => {
                let visit = |_| {
                    let src = address([100, 64, 0, 0], random.below(1 << 22));
                    WEB.flow(random, start, src, server(1))
                };
                (0..800).map(visit).collect()
            }
            AttackKind::Botnet => {
                let call = |i: u32| {
                    tcp(6667, 8.0).flow(
                        random,
                        start,
                        client(10 + i / 10),
                        address([198, 51, 100, 1], i % 10),
                    )
                };
                (0..120).map(call).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The connection that caller `number` makes at `time`, after `calls` earlier ones.
    fn call(&mut self, number: u32, calls: u32, time: Time) -> Flow {
        let (insider, outsider, victim) = (client(self.index), self.outsider(), self.victim());
        let Attack { port, bytes, kind, .. } = self.attack;
        let on = |own: u16| tcp(port.unwrap_or(own), 1.0);
        let sent = |own: f64| bytes.map_or(own, |bytes| bytes as f64);
        let random = &mut self.random;
        let (service, ends, bytes) = match kind {
            AttackKind::PasswordGuessing => (on(22), [outsider, victim], [sent(2200.0), 3100.0]),
            AttackKind::Beacon => (on(443), [insider, outsider], [sent(400.0), 800.0]),
            AttackKind::QuietBotnet => {
                (on(443), [client(30 + number), outsider], [sent(700.0), 1500.0])
            }
            AttackKind::PeerToPeerBot => {
                let peer = address([100, 100, 0, 1], self.index << 8 | number);
                (
                    udp(port.unwrap_or(2000 + 211 * number as u16), 1.0),
                    [insider, peer],
                    [sent(160.0) * random.log_normal(0.4), 200.0],
                )
            }
            AttackKind::Upload => {
                (on(443), [insider, outsider], [sent(4e7), 2000.0 + sent(4e7) / 50.0])
            }
            AttackKind::LateralMovement => {
                (on(3389), [client(70 + calls), client(71 + calls)], [sent(4e5), 2e6])
            }
            AttackKind::Worm if calls == 0 && number > 0 => {
                (on(445), [client(59 + number), client(60 + number)], [sent(3e5), 8e3])
            }
            _ => {
                let (service, src, dst) = match kind {
                    AttackKind::Worm => (
                        on(445),
                        client(60 + number),
                        address([10, 130, 0, 1], random.below(1 << 16)),
                    ),
                    AttackKind::DeadController => (on(4444), insider, outsider),
                    _ => (on(22), outsider, address([10, 129, 0, 1], calls % 60_000)),
                };
                return Flow { time, ..service.unanswered(random, time, src, dst) };
            }
        };
        let bytes = bytes.map(|typical| typical * random.jitter(0.02));
        service.exchange(random, time, ends, bytes)
    }
}
