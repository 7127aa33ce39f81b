//! Deliveries that need no Prometheus.

use std::net::TcpListener;

use crate::common::{Receiver, Scratch, Serving, eventually, free_address, metric, piped};
use crate::servers::Alertmanager;
use crate::{flooded, flooded_lately};

#[test]
fn webhook_gets_each_event_once_and_in_order_after_failures_and_a_kill() {
    let (scratch, receiver) = (Scratch::new(), Receiver::answering(503));
    let hook = receiver.url.replace("://", "://user:hunter2@") + "/secret-path";
    let (log, state) = (scratch.file("flows.csv", flooded_lately(20)), scratch.path("state"));
    let args = [
        "run",
        "--follow",
        &log,
        "--state-dir",
        &state,
        "--webhook",
        &hook,
        "--url",
        "https://ops.example/salient/",
    ];
    let daemon = Serving::start(&args);
    let complaint = daemon.logged("cannot write to the webhook");
    assert!(!complaint.contains("hunter2") && !complaint.contains("secret"), "{complaint}");
    daemon.metrics_once(|metrics| {
        metric(metrics, r#"salient_deliveries_waiting{to="webhook"}"#) == Some(2.0)
    });
    eventually(|| receiver.got(503).get(2).cloned());
    drop(daemon);

    receiver.answer(200);
    let daemon = Serving::start(&args);
    receiver.wait_for(|body| body["event"] == "resolved");
    daemon.stop().ends(0, &[]);
    let [(head, firing), _] = &receiver.got(200)[..] else { panic!("{:?}", receiver.got(200)) };
    assert!(
        head.starts_with("POST /secret-path ") && head.contains("Basic dXNlcjpodW50ZXIy"),
        "{head}"
    );
    let id = firing["id"].as_str().unwrap();
    assert_eq!(firing["url"], format!("https://ops.example/salient/#incident={id}"));
    assert!(firing["text"].as_str().unwrap().starts_with("firing: high pair-flood: 203.0.113.10 "));
}

#[test]
fn refused_event_is_dropped_and_counted_and_holds_up_no_other() {
    let receiver = Receiver::answering(400);
    piped(&["replay", "-", "--webhook", &receiver.url], flooded(20))
        .ends(0, &["could not deliver 2 events: 2 dropped"]);
    assert_eq!(receiver.got(400).len(), 2);
}

#[test]
fn receivers_that_never_answer_do_not_hold_up_detection() {
    let (scratch, mute) = (Scratch::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let (log, url) = (
        scratch.file("flows.csv", flooded_lately(20)),
        format!("http://{}", mute.local_addr().unwrap()),
    );
    let daemon =
        Serving::start(&["run", "--follow", &log, "--webhook", &url, "--alertmanager", &url]);
    let metrics =
        daemon.metrics_once(|metrics| metric(metrics, "salient_slices_total") > Some(55.0));
    assert_eq!(
        metric(&metrics, r#"salient_deliveries_total{result="sent",to="webhook"}"#),
        Some(0.0)
    );
}

#[test]
#[ignore = "needs Alertmanager: make test-all"]
fn alertmanager_that_starts_late_is_told_directly_and_sees_the_alert_resolve() {
    let (scratch, receiver, address) = (Scratch::new(), Receiver::answering(200), free_address());
    let config = scratch.file(
        "salient.yaml",
        format!("publish: {{linger: 20s}}\nnotify: {{alertmanagers: ['http://{address}']}}"),
    );
    let replay = crate::serve_flood(&scratch, &config);
    replay.logged("cannot deliver to the Alertmanager");
    let _alertmanager = Alertmanager::start(&receiver, &address);
    let alert = &receiver.wait_for(|body| body["status"] == "firing")["alerts"][0];
    assert_eq!(
        [&alert["labels"]["kind"], &alert["labels"]["id"]],
        ["pair-flood", "20250106T062100Z-1"]
    );
    assert_eq!(
        alert["generatorURL"],
        format!("http://{}/#incident=20250106T062100Z-1", replay.address)
    );
    receiver.wait_for(|body| body["status"] == "resolved");
}
