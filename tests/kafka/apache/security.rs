//! TLS with a private authority, SCRAM, ACLs and the broker's limit on messages.

use super::admin::Operation::{Create, Describe, DescribeConfigs, Read, Write};
use super::admin::Resource::{Group, Topic};
use super::admin::{Admin, Operation};
use super::broker::{PASSWORD, SHARED, new_authority};
use super::{shared_fleet, wait_for_fault, wait_until_healthy};
use crate::clients::{consume, produce};
use crate::common::{Scratch, Serving};
use crate::{Fleet, Waits, office, office_of, replayed, total};

const WRONG_PASSWORD: &str = "wrong-horse-battery";

/// A fleet whose processes log in as `user`.
fn secure_fleet(name: &str, user: &str, password: &str, authority: &str) -> Fleet {
    let fleet = Fleet::named(name, &SHARED.secure_address, "");
    let properties = format!(
        "security.protocol=sasl_ssl\nssl.ca.location={authority}\n\
         sasl.mechanism=SCRAM-SHA-512\nsasl.username={user}\nsasl.password={password}"
    );
    fleet.configure(&format!(
        "kafka: {{partitions: 1, properties_file: '{}'}}\nfaults: {{grace: 1s}}\n\
         analyser: {{sensors: {{site: [a]}}}}",
        fleet.scratch.file("properties", properties)
    ));
    fleet
}

fn stop_and_look_for_secrets(process: Serving) {
    let routes = ["/healthz", "/readyz", "/metrics", "/api/v1/status"];
    let served = routes.map(|route| process.answer(route).1).concat();
    let outcome = process.stop().ends(0, &[]);
    let said = served + &outcome.stdout + &outcome.stderr;
    assert!(!said.contains(PASSWORD) && !said.contains(WRONG_PASSWORD), "{said}");
}

/// Starts a sensor, an analyser and a reader of flows, none of which gets in.
fn each_role_names_the_cause(fleet: &Fleet, cause: &str) {
    fleet.feed("site", "a", "");
    let roles = [
        (fleet.start_sensor("site", "a"), "write_failed"),
        (fleet.start(&["analyse", "--json"]), "source_down"),
        (fleet.start(&["run", "--consume", "flows", "--json"]), "source_down"),
    ];
    for (process, kind) in roles {
        wait_for_fault(&process, kind, cause);
        stop_and_look_for_secrets(process);
    }
}

#[test]
#[ignore = "needs Apache Kafka: make test-all"]
fn wrong_password_is_named_as_the_cause() {
    let fleet = secure_fleet("password", "sensor", WRONG_PASSWORD, &SHARED.authority);
    each_role_names_the_cause(&fleet, "invalid credentials");
}

#[test]
#[ignore = "needs Apache Kafka: make test-all"]
fn unknown_authority_is_named_as_the_cause() {
    let other = Scratch::new();
    let fleet = secure_fleet("authority", "sensor", PASSWORD, &new_authority(&other));
    each_role_names_the_cause(&fleet, "certificate verify failed");
}

/// Waits until the process asks for this ACL, and grants it.
fn grant(process: &Serving, kind: &str, user: &str, operation: Operation, topic: &str) {
    wait_for_fault(process, kind, &format!("an ACL must allow {operation:?} on the topic {topic}"));
    Admin::of(&SHARED.broker.address).allow(user, operation, Topic, topic);
}

#[test]
#[ignore = "needs Apache Kafka: make test-all"]
fn each_missing_acl_is_named_and_with_them_all_alerts_come_over_tls_and_scram() {
    let admin = Admin::of(&SHARED.broker.address);
    let [sensors, analysers] =
        ["sensor", "analyser"].map(|user| secure_fleet("acl", user, PASSWORD, &SHARED.authority));
    let log = office(1);
    sensors.feed("site", "a", &log);
    let sensor = sensors.start_sensor("site", "a");
    for operation in [Describe, Create, Write] {
        grant(&sensor, "write_failed", "sensor", operation, "acl.slices");
    }

    // It holds a message, or the analyser would have no need to read it.
    admin.create("acl.state", 1, &[("cleanup.policy", "compact")]);
    produce(&SHARED.broker.address, "acl.state", [(0, "of another group")]);
    admin.allow("analyser", DescribeConfigs, Topic, "acl.state");
    let analyser = analysers.start(&["analyse", "--events", &analysers.scratch.path("events")]);
    grant(&analyser, "source_down", "analyser", Describe, "acl.slices");
    grant(&analyser, "source_down", "analyser", Describe, "acl.state");
    wait_for_fault(&analyser, "source_down", "an ACL must allow Read on the group acl");
    admin.allow("analyser", Read, Group, "acl");
    grant(&analyser, "source_down", "analyser", Read, "acl.state");
    grant(&analyser, "source_down", "analyser", Read, "acl.slices");
    grant(&analyser, "save_failed", "analyser", Write, "acl.state");
    analysers.assert_alerts("events", "site", &replayed(&log));
    analyser.wait_for_checkpoints(1.0);
    wait_until_healthy(&sensor);
    wait_until_healthy(&analyser);

    // An analyser writes to the topic of slices only when no sensor does.
    stop_and_look_for_secrets(sensor);
    grant(&analyser, "source_down", "analyser", Write, "acl.slices");
    stop_and_look_for_secrets(analyser);
}

#[test]
#[ignore = "needs Apache Kafka: make test-all"]
fn reader_of_flows_names_the_acl_that_it_lacks_and_needs_none_for_a_group() {
    let admin = Admin::of(&SHARED.broker.address);
    admin.create("guarded", 1, &[]);
    let flow = r#"{"ts": 1736143200, "src": "10.0.0.1", "dst": "10.0.0.2"}"#;
    produce(&SHARED.broker.address, "guarded", [(0, flow)]);
    let fleet = secure_fleet("reader", "sensor", PASSWORD, &SHARED.authority);
    let daemon = fleet.start(&["run", "--consume", "guarded"]);
    for operation in [Describe, Read] {
        grant(&daemon, "source_down", "sensor", operation, "guarded");
    }
    daemon.wait_for_total("salient_records_total", 1.0);
    wait_until_healthy(&daemon);
    stop_and_look_for_secrets(daemon);
}

#[test]
#[ignore = "needs Apache Kafka: make test-all"]
fn messages_over_the_brokers_limit_are_a_fault_and_lose_no_slice() {
    let settings = "faults: {grace: 1s}\nanalyser: {sensors: {site: [a]}}";
    let (fleet, admin) = shared_fleet("large", settings);
    let limit = ("max.message.bytes", "3000");
    admin.create("large.slices", 1, &[limit]);
    admin.create("large.state", 1, &[limit, ("cleanup.policy", "compact")]);
    let log = office_of(2, 50);
    fleet.feed("site", "a", &log);
    let analyser = fleet.analyser("events");
    let sensor = fleet.start_sensor("site", "a");
    let cause = "too large for the broker: max.message.bytes of the topic large";
    wait_for_fault(&sensor, "write_failed", &format!("{cause}.slices"));
    wait_for_fault(&analyser, "save_failed", &format!("{cause}.state"));
    fleet.assert_alerts("events", "site", &replayed(&log));
    crate::assert_has_judged_all(&analyser, &log);
    assert_eq!(total(&sensor.get("/metrics").unwrap(), "salient_spool_dropped_total"), 0.0);

    admin.set("large.state", &[("cleanup.policy", "compact")]);
    analyser.wait_for_checkpoints(1.0);
    wait_until_healthy(&analyser);
    assert!(consume(&fleet.broker, "large.state").iter().any(|chunk| chunk.len() > 3000));
}
