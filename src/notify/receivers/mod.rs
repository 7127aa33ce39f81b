//! One file for each kind of receiver.

mod alertmanager;
#[cfg(feature = "kafka")]
mod topic;
mod webhook;

pub(super) use alertmanager::Alertmanager;
#[cfg(feature = "kafka")]
pub(crate) use topic::Topic;
pub(super) use webhook::Webhook;
