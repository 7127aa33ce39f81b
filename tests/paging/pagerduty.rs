use std::collections::BTreeSet;

use crate::common::{Receiver, Scratch, Serving, events, eventually, read};
use crate::services::{ROUTING_KEY, pagerduty, taken};
use crate::{flooded, replay_to, stormy, test_notify};

fn receiver(mock: &Receiver) -> String {
    format!("{{type: pagerduty, url: '{}', routing_key: {ROUTING_KEY}}}", mock.url)
}

#[test]
fn alert_and_test_alert_are_each_triggered_and_resolved_under_one_key() {
    let mocks = [pagerduty(), pagerduty()];
    replay_to(&format!("notify: {{receivers: [{}]}}", receiver(&mocks[0])), &flooded(20)).ok();
    test_notify(&receiver(&mocks[1])).ok();
    for (mock, severity) in mocks.iter().zip(["critical", "warning"]) {
        let [trigger, resolve] = &taken(mock)[..] else { panic!("{:?}", mock.exchanges()) };
        assert_eq!([&trigger["event_action"], &resolve["event_action"]], ["trigger", "resolve"]);
        assert_eq!(trigger["dedup_key"], resolve["dedup_key"]);
        assert_eq!(trigger["payload"]["severity"], severity);
    }
}

#[test]
fn storm_shares_incidents_and_leaves_none_open() {
    let (scratch, mock) = (Scratch::new(), pagerduty());
    let config =
        scratch.file("salient.yaml", format!("notify: {{receivers: [{}]}}", receiver(&mock)));
    let (input, log) = (scratch.file("flows.csv", stormy(15)), scratch.path("events.jsonl"));
    let replay = Serving::start(&[
        "replay", &input, "--notify", "--serve", "--config", &config, "--events", &log,
    ]);
    replay.logged("fired, 0 still open");
    eventually(|| {
        let metrics = replay.get("/metrics").ok()?;
        metrics.contains("salient_deliveries_waiting{to=\"pagerduty\"} 0").then_some(())
    });
    assert!(events(&read(log), "firing").len() >= 15);

    let (mut ever, mut open) = (BTreeSet::new(), BTreeSet::new());
    for body in taken(&mock) {
        let key = body["dedup_key"].as_str().unwrap().to_owned();
        ever.insert(key.clone());
        let _ =
            if body["event_action"] == "trigger" { open.insert(key) } else { open.remove(&key) };
    }
    assert_eq!(ever.iter().filter(|key| !key.contains("storm")).count(), 10, "{ever:?}");
    assert!(ever.len() > 10 && open.is_empty(), "{open:?}");
}
