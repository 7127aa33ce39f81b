//! The settings of receivers, their secrets, and reloads.

use nix::sys::signal::Signal;

use crate::common::{Receiver, Reply, Scratch, Serving, events, metric, piped, salient};
use crate::services::{ROUTING_KEY, taken};
use crate::{append, flooded, replay_to, split_at_minute, stormy, swept_lately, test_notify};

#[test]
fn mistakes_are_named_and_repeat_no_secret() {
    let scratch = Scratch::new();
    let file = scratch.file("url", "hunter2-secret");
    for (receivers, expected) in [
        ("{type: slak}", "did you mean `slack`?"),
        ("{type: slack}", "receivers[0]: it needs url or url_file"),
        ("{type: slack, ulr: 'http://localhost/hunter2'}", "unknown key `ulr`"),
        ("{type: slack, url: hunter2}", "not a URL"),
        ("'http://localhost/hunter2'", "expected a receiver like"),
        ("{type: slack, url: 'http://localhost/hunter2', url_file: a}", "not both"),
        ("{type: slack, url_file: a}, {type: slack, url_file: b}", "[1]: the name slack is taken"),
        ("{type: slack, url_file: a, name: ../up}", "letters, digits"),
        ("{type: slack, url_file: a, min_severity: hihg}", "did you mean `high`?"),
        ("{type: slack, url_file: /no/such/file}", "receiver slack: url_file: /no/such/file"),
        (&format!("{{type: teams, url_file: {file}}}"), "not a URL"),
        ("{type: pagerduty, url: 'http://localhost', routing_key: hunter2}", "32 letters"),
        (&format!("{{type: pagerduty, routing_key: {ROUTING_KEY}}}"), "it needs a url"),
        ("{type: syslog, address: localhost}", "a host and a port"),
        ("{type: syslog, address: 'localhost:514', ca_file: a}", "transport: tls"),
        ("{type: command, program: sh, timeout: 0s}", "timeout: it must be"),
        ("{type: heartbeat, url_file: a, every: 1ms}", "at least 1s"),
        ("", "no receiver is configured"),
    ] {
        let complaint = test_notify(receivers).ends(2, &[expected]).stderr;
        assert!(!complaint.contains("hunter2"), "{complaint}");
    }
    let no_list =
        scratch.file("salient.yaml", "notify: {alertmanagers: 'http://a:hunter2@localhost'}");
    let complaint = salient(&["check-config", &no_list]).ends(2, &["expected a sequence"]).stderr;
    assert!(!complaint.contains("hunter2"), "{complaint}");
}

#[test]
fn secrets_come_from_files_and_are_not_shown_even_if_the_server_repeats_them() {
    let scratch = Scratch::new();
    let echo = Receiver::judging(|request| {
        let lines = request.head.lines().filter(|line| line.contains("hunter2"));
        Reply::new(404, &lines.collect::<Vec<_>>().join("\n"))
    });
    let working = Receiver::answering(200);
    let url =
        scratch.file("url", format!("\u{feff}{}/hunter2-path?sig=hunter2-query\r\n", echo.url));
    let token = scratch.file("token", "hunter2-token\n");
    let outcome = test_notify(&format!(
        "{{type: webhook, url_file: {url}, token_file: {token}}}, {{type: alertmanager, url: '{}'}}",
        working.url
    ));
    let printed = outcome.ends(1, &["1 receiver did not take the test alert"]).stdout;
    assert!(
        printed.starts_with("FAILED  webhook") && printed.contains("404 Not Found: POST /…"),
        "{printed}"
    );
    assert!(
        printed.contains("\nok      alertmanager") && !printed.contains("hunter2"),
        "{printed}"
    );
    let head = &echo.got(404)[0].0;
    assert!(
        head.contains("/hunter2-path?sig=hunter2-query ") && head.contains("Bearer hunter2-token")
    );
    assert!(working.got(200)[0].0.starts_with("POST /api/v2/alerts "));
}

#[test]
fn each_receiver_has_its_own_least_severity() {
    let (all, urgent) = (Receiver::answering(200), Receiver::answering(200));
    let receivers = format!(
        "notify: {{receivers: [{{type: webhook, url: '{}'}}, {{type: webhook, name: urgent, url: '{}', min_severity: high}}]}}",
        all.url, urgent.url
    );
    let log = replay_to(&receivers, &stormy(1)).ok();
    let told = ["firing", "updated", "resolved"].into_iter().flat_map(|kind| events(&log, kind));
    let (high, lower): (Vec<_>, Vec<_>) = told.partition(|event| event["severity"] == "high");
    assert!(!high.is_empty() && !lower.is_empty(), "{log}");
    assert_eq!([taken(&all).len(), taken(&urgent).len()], [high.len() + lower.len(), high.len()]);
}

#[test]
fn replay_leaves_the_list_of_receivers_alone_unless_it_is_asked() {
    let (scratch, hook) = (Scratch::new(), Receiver::answering(200));
    let settings = format!("notify: {{receivers: [{{type: webhook, url: '{}'}}]}}", hook.url);
    let config = scratch.file("salient.yaml", settings);
    piped(&["replay", "-", "--config", &config], flooded(20)).ends(0, &["pass --notify"]);
    assert!(hook.exchanges().is_empty());
    salient(&["test-notify", "--webhook", &hook.url]).ok();
    assert_eq!(taken(&hook)[0]["test"], true);
}

#[test]
fn hang_up_rereads_the_token_and_the_receivers_and_what_waited_is_delivered() {
    let scratch = Scratch::new();
    let [revoked, mended, added] = [404, 200, 200].map(Receiver::answering);
    let (url, token) = (scratch.file("url", &revoked.url), scratch.file("token", "a".repeat(16)));
    let settings = |more: &str| {
        let hook = format!("{{type: webhook, url_file: {url}}}");
        scratch.file(
            "salient.yaml",
            format!("publish: {{token_file: {token}}}\nnotify: {{receivers: [{hook}, {more}]}}"),
        )
    };
    let whole = swept_lately(10..25);
    let (before, after) = split_at_minute(&whole, 30);
    let log = scratch.file("flows.csv", before);
    let state = scratch.path("state");
    let daemon = Serving::start(&[
        "run",
        "--follow",
        &log,
        "--state-dir",
        &state,
        "--config",
        &settings(""),
    ]);
    let scrape = |letter: &str| {
        daemon.answer_with("/metrics", ("authorization", &format!("Bearer {}", letter.repeat(16))))
    };
    daemon.logged("it answered 404");

    scratch.file("token", "b".repeat(16));
    settings("{type: slack, url_file: /no/such/file}");
    daemon.signal(Signal::SIGHUP);
    daemon.logged("the old configuration stays");
    assert_eq!([scrape("a").0, scrape("b").0], [401, 200]);

    scratch.file("url", &mended.url);
    settings(&format!("{{type: webhook, name: added, url: '{}'}}", added.url));
    daemon.signal(Signal::SIGHUP);
    daemon.logged("reloaded the configuration");
    mended.wait_for(|body| body["event"] == "firing");
    assert!(
        metric(&scrape("b").1, r#"salient_deliveries_total{result="failed",to="webhook"}"#)
            > Some(0.0)
    );

    // The added receiver gets what is found from now on.
    append(&log, after);
    added.wait_for(|body| body["event"] == "resolved");
}
