use serde_json::{Value, json};

use crate::clients::mock;
use crate::common::{Serving, eventually};
use crate::{Fleet, office, split_at_half_past};

fn post(analyser: &Serving, route: &str, body: &Value) -> Value {
    let agent = ureq::Agent::config_builder().proxy(None).build().new_agent();
    let request = agent.post(format!("http://{}/api/v1/{route}?segment=site", analyser.address));
    let mut answer = request.content_type("application/json").send(body.to_string()).unwrap();
    serde_json::from_str(&answer.body_mut().read_to_string().unwrap()).unwrap()
}

#[test]
fn decisions_survive_a_failover() {
    let cluster = mock();
    let settings = "analyser: {sensors: {site: [a]}}\nkafka: {properties: {session.timeout.ms: 6000, heartbeat.interval.ms: 1000}}";
    let fleet = Fleet::new(&cluster.bootstrap_servers(), settings);
    let log = office(1);
    let (before, after) = split_at_half_past(&log);
    let first = fleet.analyser("first");
    let _sensor = fleet.sensor("site", "a");
    fleet.feed("site", "a", before);
    eventually(|| (first.api("status")["time"].as_str()? >= "2025-01-06T06:28").then_some(()));
    let flood =
        format!("incidents/{}", first.api("incidents")["incidents"][0]["id"].as_str().unwrap());
    let target = first.api(&flood)["edges"][0]["dst"].as_str().unwrap().to_owned();
    assert!(
        first.api(&format!("hosts/{target}"))["totals"]["incoming"]["flows"].as_u64() > Some(3000)
    );
    for (route, body) in
        [("acknowledge", json!({"note": "seen"})), ("expected", json!({"reason": "test"}))]
    {
        assert_eq!(post(&first, &format!("{flood}/{route}"), &body)["saved"], true);
    }
    drop(first);

    let second = fleet.analyser("second");
    fleet.feed("site", "a", after);
    eventually(|| (second.api("status")["time"].as_str()? >= "2025-01-06T07:00").then_some(()));
    assert_eq!(second.api(&flood)["acknowledged"]["note"], "seen");
    assert!(second.api("expected")["rules"][0]["hits"].as_u64() > Some(30_000));
    let alerts = fleet.alerts("second", "site");
    assert!(
        !alerts.is_empty() && alerts.iter().all(|event| event["behaviour"] == "scan"),
        "{alerts:?}"
    );
}
