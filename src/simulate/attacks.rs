//! Planted attacks.

use std::fmt;
use std::net::IpAddr;

use super::office::{WEB, address, client, server};
use super::random::{Random, Service, TCP, UDP};
use crate::model::{Flow, Time};

/// What an attack does in each of its minutes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum AttackKind {
    /// A workstation probes 200 addresses.
    Sweep,
    /// An outsider probes two addresses.
    SlowSweep,
    /// An outsider probes 300 ports of a server.
    PortScan,
    /// An outsider opens 3,000 connections to a server.
    SynFlood,
    /// An outsider sends a server about two million packets in a single flow.
    UdpFlood,
    /// 800 outsiders connect to the public web server.
    DistributedFlood,
    /// An outsider tries about six logins on a server.
    PasswordGuessing,
    /// Twelve workstations each call the same ten outsiders.
    Botnet,
}

impl fmt::Display for AttackKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Sweep => "sweep",
            Self::SlowSweep => "slow-sweep",
            Self::PortScan => "port-scan",
            Self::SynFlood => "syn-flood",
            Self::UdpFlood => "udp-flood",
            Self::DistributedFlood => "distributed-flood",
            Self::PasswordGuessing => "password-guessing",
            Self::Botnet => "botnet",
        })
    }
}

/// An attack, and when it runs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Attack {
    /// What it does.
    pub kind: AttackKind,
    /// Its first minute, counted from the scenario's start.
    pub from_minute: u32,
    /// How long it lasts.
    pub minutes: u32,
}

impl Attack {
    /// An attack that lasts `minutes` from `from_minute` on.
    pub fn new(kind: AttackKind, from_minute: u32, minutes: u32) -> Self {
        Self { kind, from_minute, minutes }
    }

    /// The flows of one minute. `index` sets this attack's hosts apart from the others'.
    pub(super) fn minute(
        &self,
        index: usize,
        minute: u32,
        start: Time,
        random: &mut Random,
    ) -> Vec<Flow> {
        let Some(elapsed) =
            minute.checked_sub(self.from_minute).filter(|&elapsed| elapsed < self.minutes)
        else {
            return Vec::new();
        };
        let index = (index % 200) as u32;
        let (outsider, victim) = (address([203, 0, 113, 10], index), server(2 + index % 6));
        let probe = |port| Service(port, TCP, 1.0);
        let step = elapsed % 200;
        let connections: Vec<(IpAddr, IpAddr, Service)> = match self.kind {
            AttackKind::Sweep => (0..200)
                .map(|i| (client(index), address([10, 128, 0, 1], step * 256 + i), probe(445)))
                .collect(),
            AttackKind::SlowSweep => (0..2)
                .map(|i| (outsider, address([10, 129, 0, 1], step * 2 + i), probe(22)))
                .collect(),
            AttackKind::PortScan => {
                (1..=300).map(|i| (outsider, victim, probe((step * 300 + i) as u16))).collect()
            }
            AttackKind::SynFlood => vec![(outsider, victim, probe(443)); 3000],
            AttackKind::UdpFlood => vec![(outsider, victim, Service(19, UDP, 2e6))],
            AttackKind::DistributedFlood => (0..800)
                .map(|_| (address([100, 64, 0, 0], random.below(1 << 22)), server(1), WEB))
                .collect(),
            AttackKind::PasswordGuessing => {
                vec![(outsider, victim, Service(22, TCP, 15.0)); 4 + random.below(5) as usize]
            }
            AttackKind::Botnet => {
                let call = |i: u32| {
                    (
                        client(10 + i / 10),
                        address([198, 51, 100, 1], i % 10),
                        Service(6667, TCP, 8.0),
                    )
                };
                (0..120).map(call).collect()
            }
        };
        connections
            .into_iter()
            .map(|(src, dst, service)| random.flow(start, src, dst, service))
            .collect()
    }
}
