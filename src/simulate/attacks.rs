//! The attacks that can be planted.

use std::fmt;
use std::time::Duration;

/// What an attack does: by default, and in each of its minutes where no other time is given.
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
    /// A workstation calls an outsider on port 443, with 1.2 kB.
    Beacon,
    /// Twenty workstations each call one outsider on port 443 every ten minutes.
    QuietBotnet,
    /// A workstation calls 30 outsiders, each on a port of its own, every half hour.
    PeerToPeerBot,
    /// A workstation tries port 4444 of an outsider that never answers, three times.
    DeadController,
    /// A workstation sends an outsider 40 MB.
    Upload,
    /// A workstation probes ten addresses on port 445. Every five minutes it infects another,
    /// which does the same, up to six in all.
    Worm,
    /// An intruder moves on to a further workstation by remote desktop every ten minutes.
    LateralMovement,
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
            Self::Beacon => "beacon",
            Self::QuietBotnet => "quiet-botnet",
            Self::PeerToPeerBot => "peer-to-peer-bot",
            Self::DeadController => "dead-controller",
            Self::Upload => "upload",
            Self::Worm => "worm",
            Self::LateralMovement => "lateral-movement",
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
    /// The time from one connection of a host to its next, in place of the kind's own. This and
    /// the fields below do not apply to `Sweep`, `PortScan`, `Botnet` and the floods.
    pub interval: Option<Duration>,
    /// How much each interval varies either way, up to 100. Default 20.
    pub jitter_percent: u8,
    /// The bytes sent in each connection, in place of the kind's own.
    pub bytes: Option<u64>,
    /// The port, in place of the kind's own.
    pub port: Option<u16>,
}

impl Attack {
    /// An attack that lasts `minutes` from `from_minute` on.
    pub fn new(kind: AttackKind, from_minute: u32, minutes: u32) -> Self {
        Self {
            kind,
            from_minute,
            minutes,
            interval: None,
            jitter_percent: 20,
            bytes: None,
            port: None,
        }
    }
}
