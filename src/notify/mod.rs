//! Events on their way out of the process.
//!
//! A `receiver` is anything that takes events: the `event_log`, and the kinds in `receivers`. Each
//! has an `outbox`, which is its queue, and a `worker`, which is the thread that empties the queue
//! and tries again after a failure. `deliveries` holds the outboxes of all configured receivers.

mod deliveries;
mod event_log;
mod http;
mod options;
mod outbox;
mod receiver;
mod receivers;
mod worker;

pub(crate) use deliveries::{Deliveries, Undelivered};
pub(crate) use event_log::Destination;
pub(crate) use options::NotifyConfig;
pub(crate) use outbox::{Outbox, Unwritten};
#[cfg(feature = "kafka")]
pub(crate) use receivers::Topic;
pub(crate) use worker::start_outbox;
