//! `salient demo`.

use std::path::Path;

use anyhow::Result;

use super::args::DemoArgs;
use super::replay;
use super::report::Report;
use crate::config::Config;
use crate::ingest::Feed;
use crate::model::Record;
use crate::simulate::{Attack, AttackKind, Scenario};

const REPORT: &str = "salient-demo.html";
/// Each attack's kind, first minute and length.
const ATTACKS: [(AttackKind, u32, u32); 13] = [
    (AttackKind::Sweep, 2, 3),
    (AttackKind::Beacon, 50, 620),
    (AttackKind::PortScan, 100, 4),
    (AttackKind::SlowSweep, 150, 90),
    (AttackKind::QuietBotnet, 200, 400),
    (AttackKind::SynFlood, 260, 10),
    (AttackKind::PasswordGuessing, 330, 100),
    (AttackKind::Upload, 420, 20),
    (AttackKind::LateralMovement, 460, 30),
    (AttackKind::Worm, 510, 40),
    (AttackKind::UdpFlood, 570, 2),
    (AttackKind::Botnet, 610, 20),
    (AttackKind::DistributedFlood, 670, 12),
];

pub(super) fn run(args: &DemoArgs, config: &Config) -> Result<()> {
    let scenario = Scenario {
        seed: args.seed,
        attacks: ATTACKS.map(|(kind, from, minutes)| Attack::new(kind, from, minutes)).to_vec(),
        ..Scenario::default()
    };
    let (hours, clients) = (scenario.minutes / 60, scenario.clients);
    tracing::info!(
        "simulating {hours} hours of an office of {clients} from {}, with these attacks:",
        scenario.start
    );
    for attack in &scenario.attacks {
        let minute = scenario.start.unix_micros() / 60_000_000 + i64::from(attack.from_minute);
        tracing::info!(
            "  {:02}:{:02}  {} for {} min",
            minute / 60 % 24,
            minute % 60,
            attack.kind,
            attack.minutes
        );
    }
    let records = scenario.flows().map(|(flow, _)| Record::from(flow));
    let create = |path: &Path| Report::create(path, &[], &[]);
    let mut report = match &args.monitor.report {
        Some(path) => create(path)?,
        None => {
            create(Path::new(REPORT)).or_else(|_| create(&std::env::temp_dir().join(REPORT)))?
        }
    };
    report.title = format!("A simulated office of {clients}, with {} attacks", ATTACKS.len());
    replay::run(Feed::from_records(records), &[], Some(report), &args.monitor, config)
}
