//! Trials on Apache Kafka. `make test-all` runs them, but for those in `slow`, which
//! `make test-kafka` runs.

mod admin;
mod broker;
mod compaction;
mod outage;
mod retention;
mod security;
mod segments;
mod slow;

use crate::Fleet;
use crate::common::{Serving, eventually};
use admin::Admin;
use broker::SHARED;

/// A fleet on the shared broker. `name` keeps its topics and its group apart from other tests'.
fn shared_fleet(name: &str, settings: &str) -> (Fleet, Admin) {
    let address = &SHARED.broker.address;
    (Fleet::named(name, address, settings), Admin::of(address))
}

/// Waits until the API shows a fault of this kind whose cause holds `text`.
fn wait_for_fault(process: &Serving, kind: &str, text: &str) {
    eventually(|| {
        let status = process.api("status");
        let faults = status["fault_details"].as_array()?.iter();
        let mut causes = faults.filter(|one| one["fault"] == kind).map(|one| &one["cause"]);
        causes.any(|cause| cause.as_str().unwrap().contains(text)).then_some(())
    });
}

fn wait_until_healthy(process: &Serving) {
    eventually(|| process.get("/readyz").ok());
}
