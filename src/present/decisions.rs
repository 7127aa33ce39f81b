//! The way from the API back to the monitor, and the JSON of rules.
//!
//! Only the monitor's own thread changes its state. So the server puts a decision into a queue,
//! and then hears twice: when it has been applied, and when it has been saved.

use crossbeam_channel::{Receiver, Sender};
use serde::Serialize;
use tokio::sync::oneshot;

use crate::model::{Acknowledgement, Cidr, ExpectedRule, Pattern, RuleEvent, Time};

/// A limit on the decisions that wait for one monitor.
const MAX_WAITING: usize = 16;

pub(crate) enum Decision {
    Acknowledge { incident: String, mark: Acknowledgement },
    AddRule(ExpectedRule),
    RemoveRule { id: String },
}

/// Why a decision was not applied.
pub(crate) enum Undecided {
    NotFound,
    TooManyRules { limit: usize },
}

/// The rule that a decision has added or removed, if it was about one.
pub(crate) type Applied = Result<Option<ExpectedRule>, Undecided>;

pub(crate) struct DecisionRequest {
    pub(crate) decision: Decision,
    pub(crate) applied: oneshot::Sender<Applied>,
    pub(crate) receipt: Receipt,
}

/// Held until the decision has been saved. Dropping it tells the server that it has not been.
pub(crate) struct Receipt(pub(crate) oneshot::Sender<()>);

impl Receipt {
    pub(crate) fn confirm(self) {
        // The client may have gone.
        let _ = self.0.send(());
    }
}

pub(crate) fn decision_queue() -> (Sender<DecisionRequest>, Receiver<DecisionRequest>) {
    crossbeam_channel::bounded(MAX_WAITING)
}

#[derive(Serialize)]
pub(crate) struct PatternJson<'a> {
    src: &'a [Cidr],
    dst: &'a [Cidr],
    services: Vec<String>,
}

impl<'a> PatternJson<'a> {
    pub(crate) fn list(traffic: &'a [Pattern]) -> Vec<Self> {
        let one = |Pattern { src, dst, services }: &'a Pattern| Self {
            src,
            dst,
            services: services.iter().map(ToString::to_string).collect(),
        };
        traffic.iter().map(one).collect()
    }
}

#[derive(Serialize)]
pub(crate) struct RuleJson<'a> {
    id: &'a str,
    behaviour: &'static str,
    evidence: &'a [&'static str],
    traffic: Vec<PatternJson<'a>>,
    reason: &'a str,
    incident: &'a str,
    created: Time,
    until: Time,
    hits: u64,
    last_hit: Option<Time>,
}

impl<'a> RuleJson<'a> {
    pub(crate) fn new(rule: &'a ExpectedRule) -> Self {
        Self {
            id: &rule.id,
            behaviour: rule.behaviour.name(),
            evidence: &rule.evidence,
            traffic: PatternJson::list(&rule.traffic),
            reason: &rule.reason,
            incident: &rule.incident,
            created: rule.created,
            until: rule.until,
            hits: rule.hits.ceil() as u64,
            last_hit: rule.last_hit,
        }
    }
}

/// A line of the event log.
#[derive(Serialize)]
pub(super) struct RuleEventJson<'a> {
    event: &'static str,
    time: Time,
    #[serde(flatten)]
    rule: RuleJson<'a>,
}

impl<'a> RuleEventJson<'a> {
    pub(super) fn new(RuleEvent { event, time, rule }: &'a RuleEvent) -> Self {
        Self { event, time: *time, rule: RuleJson::new(rule) }
    }
}
