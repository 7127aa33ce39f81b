use std::collections::HashSet;

use salient::simulate::AttackKind::{self, *};

use crate::common::{csv_of, strings};
use crate::{firings, firings_of, flood, minute, plant, scenario};

/// Each attack with its first minute and length, the kind of its alert, and the longest delay.
const PLAN: [((AttackKind, u32, u32), &str, i64); 8] = [
    ((Sweep, 30, 3), "fan-out", 1),
    ((PortScan, 70, 3), "port-scan", 1),
    ((SynFlood, 110, 2), "pair-flood", 1),
    ((UdpFlood, 150, 1), "pair-flood", 1),
    ((SlowSweep, 160, 120), "fan-out", 90),
    ((PasswordGuessing, 200, 120), "pair-flood", 60),
    ((Botnet, 330, 10), "block", 1),
    ((DistributedFlood, 350, 3), "fan-in", 1),
];

#[test]
fn every_kind_is_caught_once_and_named_over_many_seeds_and_sizes() {
    let mut false_alerts = 0;
    for seed in 0..24 {
        let mut scenario = scenario(seed, 360, &PLAN.map(|(attack, ..)| attack));
        scenario.clients = [30, 120, 400][seed as usize % 3];
        let mut pairs = vec![HashSet::new(); PLAN.len()];
        for (flow, attack) in scenario.flows() {
            attack.map(|index| pairs[index].insert([flow.src.to_string(), flow.dst.to_string()]));
        }

        // Half of the offices log only totals, with no outcomes or directions.
        let alerts =
            if seed / 3 % 2 == 0 { firings(&csv_of(&scenario), "") } else { firings_of(&scenario) };
        for (((attack, from, _), kind, delay), pairs) in PLAN.into_iter().zip(&pairs) {
            let leads = |alert: &&serde_json::Value| {
                let read = alert["edges"].as_array().unwrap().iter().take(5);
                let ends = |edge: &serde_json::Value| {
                    ["src", "dst"].map(|end| edge[end].as_str().unwrap().to_owned())
                };
                let (planted, others): (Vec<_>, Vec<_>) =
                    read.partition(|edge| pairs.contains(&ends(edge)));
                planted.len() > others.len()
            };
            let [alert] = alerts.iter().filter(leads).collect::<Vec<_>>()[..] else {
                panic!(
                    "seed {seed}: not one alert for {attack}: {:#?}",
                    alerts.iter().map(|a| &a["summary"]).collect::<Vec<_>>()
                );
            };
            assert_eq!(alert["kind"], kind, "seed {seed}: {alert}");
            assert!(
                (1..=delay).contains(&(minute(&alert["time"]) - i64::from(from))),
                "seed {seed}: {alert}"
            );
        }
        false_alerts += alerts.len() - PLAN.len();
    }
    // The seeds add up to six days.
    assert!(false_alerts <= 6, "{false_alerts} false alerts");
}

#[test]
fn ordinary_days_are_quiet_at_any_size() {
    for (clients, minutes) in [(5, 2880), (30, 2880), (300, 1440), (5000, 200)] {
        let mut scenario = scenario(99, minutes, &[]);
        scenario.clients = clients;
        let alerts = firings_of(&scenario);
        assert!(alerts.len() <= 1, "{clients} clients: {alerts:#?}");
    }
}

#[test]
fn warm_up_of_the_own_past_takes_a_quarter_of_an_hour() {
    let alerts = firings(&plant(20, flood(3000, |minute| minute == 15)), "");
    assert_eq!(alerts.iter().map(|alert| minute(&alert["time"])).collect::<Vec<_>>(), [16]);
}

#[test]
fn loud_attack_does_not_mask_a_quiet_one_on_the_same_victim() {
    let together = |minute| {
        let crowd = (0..2000).map(|i| (format!("100.64.{}.{},10.0.0.100", i / 250, i % 250), 1));
        let elsewhere = (1..=40).map(|i| (format!("10.0.0.100,10.0.9.{i}"), 1));
        if minute == 200 { crowd.chain(elsewhere).collect() } else { Vec::new() }
    };
    let alerts = firings(&plant(210, together), "");
    let mut kinds: Vec<_> = alerts
        .iter()
        .map(|alert| (alert["kind"].as_str().unwrap(), minute(&alert["time"])))
        .collect();
    kinds.sort_unstable();
    assert_eq!(kinds, [("fan-in", 201), ("fan-out", 201)]);
}

#[test]
fn deflation_finds_the_second_attack_of_a_connected_pair() {
    // The victim of a flood scans a neighbour in the same minute: one component, two terms.
    let chained = |minute| {
        let sweep = (1..=30).map(|i| (format!("10.0.0.50,10.0.9.{i}"), 1));
        let flood = [("203.0.113.9,10.0.9.1".to_owned(), 200_000)];
        if minute == 200 { sweep.chain(flood).collect() } else { Vec::new() }
    };
    let alerts = firings(&plant(210, chained), "");
    let mut hubs: Vec<_> =
        alerts.iter().map(|alert| (strings(&alert["hubs"])[0], minute(&alert["time"]))).collect();
    hubs.sort_unstable();
    assert_eq!(hubs, [("10.0.0.50", 201), ("203.0.113.9", 201)]);
}

#[test]
fn attack_does_not_teach_the_baseline_to_accept_it() {
    let alerts = firings(
        &plant(900, flood(500, |minute| (100..400).contains(&minute) || minute == 800)),
        "",
    );
    assert_eq!(alerts.iter().map(|alert| minute(&alert["time"])).collect::<Vec<_>>(), [101, 801]);
}

#[test]
fn spoofed_flood_fires_and_evicts_itself_before_the_regular_hosts() {
    let extra = |minute: u32| {
        let spoofed = (0..3000)
            .map(|i| (format!("100.{}.{}.{},10.0.0.100", minute % 256, i / 250, i % 250), 1));
        let heavy =
            ("10.0.0.7,10.0.0.8".to_owned(), if minute.is_multiple_of(20) { 2000 } else { 0 });
        spoofed.take(if (301..311).contains(&minute) { 3000 } else { 0 }).chain([heavy]).collect()
    };
    // Were the heavy pair forgotten, its next burst would fire.
    let alerts = firings(&plant(400, extra), "salient: {max_pairs: 500, max_hosts: 500}");
    assert_eq!(
        alerts.iter().map(|alert| alert["kind"].as_str().unwrap()).collect::<Vec<_>>(),
        ["fan-in"]
    );
}

#[test]
fn sensitivity_trades_alerts_for_quiet() {
    let csv = csv_of(&scenario(
        3,
        300,
        &[(SynFlood, 100, 1), (PasswordGuessing, 200, 40), (Beacon, 100, 200)],
    ));
    let counts = ["0.1", "1", "10"].map(|sensitivity| {
        firings(&csv, &format!("salient: {{sensitivity: {sensitivity}}}")).len()
    });
    assert!(counts[0] < counts[1] && counts[1] < counts[2], "{counts:?}");
}
