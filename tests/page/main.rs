//! The API, and the page and reports that show it.
#![cfg(test)]

mod api;
mod browser;
#[path = "../common/mod.rs"]
mod common;
mod decisions;
mod hosts;
mod journey;
mod office;
mod views;

use common::{Scratch, Serving, csv_of};
use salient::simulate::{Attack, AttackKind, Scenario};

const TOKEN: &str = "0123456789abcdef";
const HOSTILE: &str = "</script><!--<img src=x onerror=alert(1)>&amp;\"'";
const SCAN: &str = "20250106T062100Z-1";
const SWEEP: &str = "20250106T063100Z-1";
const FLOOD: &str = "20250106T071100Z-1";

/// A scan and a sweep that resolve, and a flood from 7,200 hosts that is open at the end.
fn attacks() -> String {
    let mut scenario = Scenario::default();
    (scenario.minutes, scenario.clients) = (80, 30);
    let planted = [
        (AttackKind::PortScan, 20, 2),
        (AttackKind::Sweep, 30, 2),
        (AttackKind::DistributedFlood, 70, 9),
    ];
    scenario.attacks = planted.map(|(kind, from, minutes)| Attack::new(kind, from, minutes)).into();
    csv_of(&scenario)
}

fn served(settings: &str, flags: &[&str]) -> Serving {
    let scratch = Scratch::new();
    let (input, config) =
        (scratch.file("flows.csv", attacks()), scratch.file("salient.yaml", settings));
    let replay =
        Serving::start(&[&["replay", &input, "--config", &config, "--serve"], flags].concat());
    replay.logged("the input has ended");
    replay
}
