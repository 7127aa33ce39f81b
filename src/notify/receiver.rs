//! What a receiver must do. Its queue, thread, retries and counters are the outbox's work.

use std::io::{self, ErrorKind};
use std::sync::Arc;

use crate::present::StatusRegistry;

/// One event as a line of JSON, with its line end. Events wait, and are saved, in this form.
pub(crate) type Line = Arc<str>;

/// What a receiver wants to be told.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Subscription {
    /// Every line of the event log.
    Log,
    /// The events of alerts, each with a link and a sentence for people.
    Alerts,
    /// No events. [`Receiver::sync`] is called several times a second instead.
    Status,
}

/// A place that events are sent to. Its methods run on a thread of its own, and may block.
pub(crate) trait Receiver: Send {
    /// For log lines, like "the webhook at https://example.org". It must hold no secret.
    fn describe(&self) -> String;

    fn subscription(&self) -> Subscription {
        Subscription::Alerts
    }

    /// Prepares whatever should be known to work before the first event.
    fn open(&mut self) -> io::Result<()> {
        Ok(())
    }

    /// How many of the first of `lines`, which an earlier run left unsent, arrived after all.
    fn already_has(&self, _lines: &[Line]) -> usize {
        0
    }

    /// Delivers one event.
    fn send(&mut self, _line: &str) -> Result<(), Failure> {
        Ok(())
    }

    /// Brings a receiver of [`Subscription::Status`] up to date with the monitor.
    fn sync(&mut self, _registry: &StatusRegistry) -> Attempt {
        Attempt { items: 0, given_up: 0, outcome: Ok(()) }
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

/// Why a delivery failed.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    /// This event will never be taken. It is dropped, so that it does not hold up the others.
    #[error("{0}")]
    Rejected(String),
    /// The same event may be taken later.
    #[error("{0}")]
    Unavailable(String),
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            ErrorKind::InvalidData => Self::Rejected(error.to_string()),
            _ => Self::Unavailable(error.to_string()),
        }
    }
}
