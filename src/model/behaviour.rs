//! What the hosts of an incident did, in an analyst's words.

use super::networks::Direction;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Behaviour {
    Scan,
    Flood,
    Guessing,
    Beacon,
    Upload,
    Spam,
    Lateral,
    Listed,
    /// Something is new, and the input tells no more.
    #[default]
    Change,
}

impl Behaviour {
    pub(crate) const ALL: [Self; 9] = [
        Self::Scan,
        Self::Flood,
        Self::Guessing,
        Self::Beacon,
        Self::Upload,
        Self::Spam,
        Self::Lateral,
        Self::Listed,
        Self::Change,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Scan => "scan",
            Self::Flood => "flood",
            Self::Guessing => "guessing",
            Self::Beacon => "beacon",
            Self::Upload => "upload",
            Self::Spam => "spam",
            Self::Lateral => "lateral",
            Self::Listed => "listed",
            Self::Change => "change",
        }
    }

    /// The id of the MITRE ATT&CK technique, where one fits.
    pub(crate) fn technique(self, direction: Direction) -> Option<&'static str> {
        match self {
            // Active Scanning is done from outside, and Network Service Discovery from within.
            Self::Scan if direction == Direction::Inbound => Some("T1595"),
            Self::Scan => Some("T1046"),
            // Network Denial of Service.
            Self::Flood => Some("T1498"),
            // Brute Force.
            Self::Guessing => Some("T1110"),
            // Application Layer Protocol, for command and control.
            Self::Beacon => Some("T1071"),
            // Exfiltration Over Alternative Protocol.
            Self::Upload => Some("T1048"),
            // Resource Hijacking.
            Self::Spam => Some("T1496"),
            // Remote Services.
            Self::Lateral => Some("T1021"),
            Self::Listed | Self::Change => None,
        }
    }
}
