//! Events on their way out of the process.
//!
//! A `receiver` is anything that takes events: the `event_log`, and the kinds in `receivers`. Each
//! has an `outbox`, which is its queue, and a `worker`, which is the thread that empties the queue
//! and tries again after a failure. `deliveries` holds the outboxes of all configured receivers.
//!
//! An event waits as a line of JSON, which `message` writes and reads back. Receivers share `http`
//! and `tls` to reach the other side, and `chat` to word events for people.

mod chat;
mod deliveries;
mod event_log;
mod http;
mod message;
mod options;
mod outbox;
mod receiver;
mod receivers;
mod tls;
mod worker;

pub(crate) use deliveries::{Deliveries, Undelivered};
pub(crate) use event_log::{Destination, write_whole};
pub(crate) use message::test_line;
pub(crate) use options::{NamedReceiver, NotifyConfig};
pub(crate) use outbox::{Outbox, Unwritten};
pub(crate) use receiver::Filter;
#[cfg(feature = "kafka")]
pub(crate) use receivers::Topic;
pub(crate) use worker::start_outbox;
