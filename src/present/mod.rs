//! What people and programs are told, apart from how it reaches them.
//!
//! `alert` describes an incident, with its `sentence`, `graph_summary` and `suggestions`. `events`
//! and `detail` hold the JSON types. `status`, `health` and `notices` are the snapshot that the
//! monitor posts, from which the metrics, the page and the receivers read. `diagnosis` finds
//! each `fault` of the monitor itself in those snapshots. `inert` makes text safe for a chat.
//! `directory` says who an address is.

mod alert;
mod decisions;
mod detail;
mod diagnosis;
mod directory;
mod events;
mod fault;
mod graph_summary;
mod health;
mod host;
mod inert;
mod notices;
mod patterns;
mod sentence;
mod status;
mod subject;
mod suggestions;
mod surprise;
mod wording;

pub(crate) use alert::Describer;
pub(crate) use decisions::{
    Applied, Decision, DecisionRequest, PatternJson, Receipt, RuleJson, Undecided, decision_queue,
};
pub(crate) use detail::{ComparisonJson, FlowJson, GraphJson, Series};
pub(crate) use diagnosis::{Diagnosis, FaultTracker, FaultsConfig};
pub(crate) use directory::{Directory, LearnedName, LearnedNames, NamesConfig, OwnerDatabase};
pub(crate) use events::{
    DominantEvent, IncidentEvent, rounded, to_four_places, write_alert_row, write_events,
    write_line,
};
pub(crate) use fault::{Fault, FaultEvent, FaultKind};
pub(crate) use health::{DaemonStatus, LastTurn, Phase, Reloads};
pub(crate) use host::{HostTraffic, TalkerJson};
pub(crate) use inert::{clipped, inert};
pub(crate) use notices::{Headline, Notice};
pub(crate) use patterns::wireshark_filter;
pub(crate) use status::{Role, Status, StatusRegistry};

pub(crate) use crate::incident::Entry;
