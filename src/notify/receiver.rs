//! What a receiver must do. Its queue, thread, retries and counters are the outbox's work.

use std::io::{self, ErrorKind};
use std::sync::Arc;
use std::time::Duration;

use crate::model::Severity;
use crate::present::StatusRegistry;

/// One event as a line of JSON, with its line end. Events wait, and are saved, in this form.
pub(crate) type Line = Arc<str>;

/// What a receiver wants to be told.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Subscription {
    /// Every line of the event log.
    Log,
    /// The events of alerts and faults, each with a link and a sentence for people.
    Alerts,
    /// No events. [`Receiver::sync`] is called several times a second instead.
    Status,
}

/// The part of its subscription that the operator wants a receiver to get.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Filter {
    pub(crate) min_severity: Severity,
    pub(crate) faults: bool,
}

impl Filter {
    pub(crate) const EVERYTHING: Self = Self { min_severity: Severity::Low, faults: true };
}

/// How fast a receiver may be sent to.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Pace {
    /// The least time from the end of one delivery to the start of the next.
    pub(crate) gap: Duration,
    /// People read it, so it gets few messages, each with all the events that have piled up.
    pub(crate) takes_digests: bool,
}

/// A place that events are sent to. Its methods run on a thread of its own, and may block.
pub(crate) trait Receiver: Send {
    /// For log lines, like "the webhook at https://example.org". It must hold no secret.
    fn describe(&self) -> String;

    fn subscription(&self) -> Subscription {
        Subscription::Alerts
    }

    fn pace(&self) -> Pace {
        Pace::default()
    }

    /// Prepares whatever should be known to work before the first event.
    fn open(&mut self) -> io::Result<()> {
        Ok(())
    }

    /// How many of the first of `lines`, which an earlier run left unsent, arrived after all.
    fn already_has(&self, _lines: &[Line]) -> usize {
        0
    }

    /// Delivers one line, or several if it takes digests. Returns the other side's answer.
    fn send(&mut self, lines: &str) -> Result<String, Failure>;

    /// Delivers a test alert, in a way that leaves nothing open.
    fn test(&mut self, line: &str) -> Result<String, Failure> {
        self.send(line)
    }

    /// Brings a receiver of [`Subscription::Status`] up to date with the monitor.
    fn sync(&mut self, _registry: &StatusRegistry, _filter: Filter) -> Attempt {
        Attempt::NONE
    }
}

/// One try at a delivery.
pub(crate) struct Attempt {
    /// The events or alerts that it was about.
    pub(crate) items: usize,
    /// Others that the receiver had no room to keep.
    pub(crate) given_up: u64,
    pub(crate) outcome: Result<(), Failure>,
}

impl Attempt {
    /// There was nothing to deliver.
    pub(super) const NONE: Self = Self { items: 0, given_up: 0, outcome: Ok(()) };
}

/// Why a delivery failed.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    /// This event will never be taken. It is dropped, so that it does not hold up the others.
    #[error("{0}")]
    Rejected(String),
    /// The same event may be taken later.
    #[error("{0}")]
    Unavailable(String),
    /// The other side has said how long to wait.
    #[error("{cause}")]
    Throttled { cause: String, wait: Duration },
}

impl Failure {
    pub(super) fn is_temporary(&self) -> bool {
        !matches!(self, Self::Rejected(_))
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            ErrorKind::InvalidData => Self::Rejected(error.to_string()),
            _ => Self::Unavailable(error.to_string()),
        }
    }
}
