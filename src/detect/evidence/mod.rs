//! The kinds of evidence. Each is one file that says, in nats, how much likelier a link is under
//! an attack than in ordinary life. None of them raises an alert: the expansion adds their nats
//! up over subgraphs.
//!
//! `kind` has the trait and what a kind is shown. Most kinds read the `relationship` of a pair on
//! a service, and keep whatever else they need in `counters`. Each starts from a stated prior, so
//! it needs no warm-up, and asks for more where the network shows that the behaviour is common.

mod admin_use;
mod blocking;
mod counters;
mod crowd;
mod dead_host;
mod failed_contacts;
mod guessing;
mod key;
mod kind;
mod kinds;
mod listed;
mod own_past;
mod persistence;
mod relationship;
mod relationships;
mod rhythm;
mod steady;
mod upload;
mod weak_rhythms;

pub(crate) use counters::Counter;
pub(crate) use key::Key;
pub(crate) use kind::ALERT_NATS;
pub(crate) use kinds::{Kinds, kind_names};
pub(super) use own_past::{counted_packets, is_telling};
pub(crate) use relationship::{Recent, Relationship, Run};
