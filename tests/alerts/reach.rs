//! Where each kind of attack stops being found. docs/evaluation.md has this table.

use std::time::Duration;

use salient::simulate::Attack;
use salient::simulate::AttackKind::{self, *};

use crate::common::wide_csv_of;
use crate::{hunted, scenario};

/// A kind with the settings that are the same along its row: the port, jitter and bytes, if given.
struct Row {
    kind: AttackKind,
    behaviour: &'static str,
    port: Option<u16>,
    jitter_percent: u8,
    bytes: Option<u64>,
    /// Intervals in seconds that give an alert, and that give at least a lead.
    alerts: &'static [u64],
    leads: &'static [u64],
}

const fn row(
    kind: AttackKind,
    behaviour: &'static str,
    alerts: &'static [u64],
    leads: &'static [u64],
) -> Row {
    Row { kind, behaviour, port: None, jitter_percent: 20, bytes: None, alerts, leads }
}

const ROWS: [Row; 13] = [
    row(Beacon, "beacon", &[10, 120], &[1800]),
    Row { jitter_percent: 100, ..row(Beacon, "beacon", &[60], &[]) },
    Row { port: Some(4444), ..row(Beacon, "beacon", &[10, 900], &[3600]) },
    row(QuietBotnet, "beacon", &[60, 1800], &[]),
    Row { jitter_percent: 50, ..row(QuietBotnet, "beacon", &[600], &[]) },
    row(PeerToPeerBot, "beacon", &[60, 7200], &[]),
    row(DeadController, "beacon", &[20, 300], &[3600]),
    Row { port: Some(443), ..row(DeadController, "beacon", &[60], &[]) },
    Row { bytes: Some(20_000_000), ..row(Upload, "upload", &[60, 3600], &[]) },
    row(PasswordGuessing, "guessing", &[2, 300], &[600]),
    row(SlowSweep, "scan", &[2, 1200], &[]),
    row(Worm, "scan", &[6, 600], &[]),
    row(LateralMovement, "lateral", &[600, 3600], &[]),
];

#[test]
#[ignore = "simulates a month of traffic: make test-all"]
fn attacks_are_found_within_a_day_over_a_wide_range_of_paces() {
    for row in ROWS {
        let levels = row
            .alerts
            .iter()
            .map(|pace| (pace, true))
            .chain(row.leads.iter().map(|pace| (pace, false)));
        for (&seconds, must_alert) in levels {
            let mut attack = Attack::new(row.kind, 120, 1440);
            attack.interval = Some(Duration::from_secs(seconds));
            attack.port = row.port;
            attack.jitter_percent = row.jitter_percent;
            attack.bytes = row.bytes;
            let mut scenario = scenario(7, 1560, &[]);
            scenario.clients = 60;
            scenario.attacks = vec![attack];
            let planted = scenario.flows().filter(|(_, attack)| attack.is_some());
            let pairs: std::collections::HashSet<_> =
                planted.map(|(flow, _)| [flow.src, flow.dst].map(|end| end.to_string())).collect();
            let found = hunted(&wide_csv_of(&scenario), &[]);
            let is_it = |one: &&serde_json::Value| {
                let top =
                    ["src", "dst"].map(|end| one["edges"][0][end].as_str().unwrap().to_owned());
                one["behaviour"] == row.behaviour && pairs.contains(&top)
            };
            let level = found.iter().find(is_it).map(|one| one["event"].as_str().unwrap());
            assert!(
                level == Some("alert") || (level.is_some() && !must_alert),
                "{} every {seconds} s: {level:?}",
                row.kind
            );
        }
    }
}
