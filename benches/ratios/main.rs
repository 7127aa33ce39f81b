//! Each piece of work beside its baseline, in one run. Arguments choose rows by name.
#![allow(
    missing_docs,
    clippy::unwrap_used,
    clippy::expect_used,
    clippy::panic,
    reason = "a benchmark is no API, and may stop on a bad setup"
)]

#[cfg(feature = "kafka")]
mod analyser;
#[cfg(feature = "kafka")]
#[path = "../../tests/kafka/apache/broker.rs"]
#[allow(dead_code, reason = "the tests use more of it")]
mod broker;
#[path = "../../tests/common/mod.rs"]
mod common;
mod growth;
mod measure;
mod million;
#[path = "../../tests/live/network.rs"]
#[allow(dead_code, reason = "the tests use more of it")]
mod network;
mod packets;
mod public;
#[cfg(feature = "kafka")]
mod sensor;

const ROWS: &[(&str, fn())] = &[
    ("campus", public::campus),
    ("window", public::last_window),
    ("replay", public::replay),
    ("term", public::one_term),
    ("expand", public::expand),
    ("partition", public::partition),
    ("threads", public::threads),
    ("capture", packets::capture_file),
    ("live", packets::live_capture),
    ("netflow", packets::netflow),
    ("growth", growth::tenfold),
    ("mesh", growth::mesh),
    ("churn", growth::churn),
    ("million", million::hosts),
    ("save", million::save),
    #[cfg(feature = "kafka")]
    ("sensor", sensor::bytes),
    #[cfg(feature = "kafka")]
    ("analyser", analyser::links_a_second),
];

fn main() {
    let chosen: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    for &(name, row) in
        ROWS.iter().filter(|(name, _)| chosen.is_empty() || chosen.iter().any(|word| word == name))
    {
        println!("{name}");
        // A row may move its thread into another network namespace.
        if std::thread::spawn(row).join().is_err() {
            std::process::exit(1);
        }
    }
}
