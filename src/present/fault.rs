//! A fault is whatever keeps the monitor from seeing traffic, saving its state or telling of alerts.
//! This is how the API, the metrics and the events show one.

use std::fmt;
use std::sync::{Arc, Mutex};

use serde::{Deserialize, Serialize, Serializer};

use crate::model::{Severity, Time, lock};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum FaultKind {
    EngineStalled,
    SourceDown,
    FileMissing,
    FileUnreadable,
    RowsRefused,
    SourceSilent,
    NoTemplates,
    HeavyLoss,
    LimitReached,
    SaveFailed,
    WriteFailed,
    ReceiverFailing,
}

impl FaultKind {
    pub(crate) const ALL: [Self; 12] = [
        Self::EngineStalled,
        Self::SourceDown,
        Self::FileMissing,
        Self::FileUnreadable,
        Self::RowsRefused,
        Self::SourceSilent,
        Self::NoTemplates,
        Self::HeavyLoss,
        Self::LimitReached,
        Self::SaveFailed,
        Self::WriteFailed,
        Self::ReceiverFailing,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::EngineStalled => "engine_stalled",
            Self::SourceDown => "source_down",
            Self::FileMissing => "file_missing",
            Self::FileUnreadable => "file_unreadable",
            Self::RowsRefused => "rows_refused",
            Self::SourceSilent => "source_silent",
            Self::NoTemplates => "no_templates",
            Self::HeavyLoss => "heavy_loss",
            Self::LimitReached => "limit_reached",
            Self::SaveFailed => "save_failed",
            Self::WriteFailed => "write_failed",
            Self::ReceiverFailing => "receiver_failing",
        }
    }

    /// High if a whole source goes unseen or a receiver untold, and medium for the rest.
    pub(crate) fn severity(self) -> Severity {
        match self {
            Self::FileUnreadable
            | Self::HeavyLoss
            | Self::LimitReached
            | Self::SaveFailed
            | Self::WriteFailed => Severity::Medium,
            _ => Severity::High,
        }
    }

    /// Whether its symptom is found only by watching for a while, and so needs no further wait.
    pub(crate) fn is_measured_over_time(self) -> bool {
        matches!(
            self,
            Self::EngineStalled
                | Self::RowsRefused
                | Self::SourceSilent
                | Self::HeavyLoss
                | Self::LimitReached
        )
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Fault {
    pub(crate) kind: FaultKind,
    /// What has the fault, like "log /var/log/conn.log". Empty for the monitor as a whole.
    pub(crate) subject: String,
    pub(crate) cause: String,
    /// What the operator can do, as a sentence.
    pub(crate) advice: String,
    /// When it was first noticed, by the system's clock.
    pub(crate) since: Time,
}

impl Fault {
    pub(crate) fn new(
        kind: FaultKind,
        subject: impl Into<String>,
        cause: impl Into<String>,
        advice: impl Into<String>,
    ) -> Self {
        Self {
            kind,
            subject: subject.into(),
            cause: cause.into(),
            advice: advice.into(),
            since: Time::now(),
        }
    }

    /// `name` is the receiver's name in the configuration.
    pub(crate) fn of_receiver(name: &str, cause: String) -> Self {
        let advice = "Try it with salient test-notify, mend its settings, and reload.";
        Self::new(FaultKind::ReceiverFailing, format!("receiver {name}"), cause, advice)
    }

    pub(crate) fn is_of_receiver(&self, name: &str) -> bool {
        self.subject.strip_prefix("receiver ") == Some(name)
    }

    /// The same each time that the same thing is wrong.
    pub(crate) fn id(&self) -> String {
        format!("{}-{:08x}", self.kind.name(), crc32fast::hash(self.subject.as_bytes()))
    }

    pub(crate) fn is_same_as(&self, other: &Self) -> bool {
        self.kind == other.kind && self.subject == other.subject
    }

    /// The subject and the cause.
    pub(crate) fn summary(&self) -> String {
        match self.subject.as_str() {
            "" => self.cause.clone(),
            subject => format!("{subject}: {}", self.cause),
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}. {}", self.summary(), self.advice)
    }
}

/// The format of a fault in the API and in events.
#[derive(Serialize)]
struct FaultJson<'a> {
    fault: &'static str,
    severity: &'static str,
    subject: &'a str,
    cause: &'a str,
    advice: &'a str,
    since: Time,
}

impl Serialize for Fault {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let json = FaultJson {
            fault: self.kind.name(),
            severity: self.kind.severity().name(),
            subject: &self.subject,
            cause: &self.cause,
            advice: &self.advice,
            since: self.since,
        };
        json.serialize(serializer)
    }
}

/// The beginning or the end of a fault, as a line of the event log.
#[derive(Debug, Serialize)]
pub(crate) struct FaultEvent {
    pub(crate) event: &'static str,
    id: String,
    time: Time,
    pub(crate) summary: String,
    #[serde(flatten)]
    pub(crate) fault: Fault,
}

impl FaultEvent {
    pub(crate) const BEGAN: &str = "fault";
    pub(crate) const ENDED: &str = "fault_cleared";

    pub(crate) fn began(fault: Fault) -> Self {
        let summary = fault.summary();
        Self { event: Self::BEGAN, id: fault.id(), time: Time::now(), summary, fault }
    }

    /// `how` says why it is no longer reported.
    pub(crate) fn ended(fault: Fault, how: &str) -> Self {
        let summary = format!("{how}: {}", fault.summary());
        Self { event: Self::ENDED, summary, ..Self::began(fault) }
    }
}

/// The declared faults. Every snapshot shares one list, since a stalled engine posts no new ones.
#[derive(Debug, Clone, Default)]
pub(crate) struct FaultList(Arc<Mutex<Vec<Fault>>>);

impl FaultList {
    pub(crate) fn get(&self) -> Vec<Fault> {
        lock(&self.0).clone()
    }

    pub(crate) fn set(&self, faults: Vec<Fault>) {
        *lock(&self.0) = faults;
    }
}
