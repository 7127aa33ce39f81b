//! One incident pages once, and only while it is news.

use std::process::Command;

use crate::common::{
    BINARY, Receiver, Scratch, Serving, events, eventually, free_address, metric, read,
};
use crate::logs::answered_from;
use crate::servers::{Alertmanager, Prometheus};
use crate::services::{ROUTING_KEY, pagerduty, taken};
use crate::{append, flooded, split_at_minute, swept_lately};

/// A daemon on `flows.csv` that can be started again at the same address.
struct Site {
    scratch: Scratch,
    address: String,
}

impl Site {
    fn new(settings: &str, log: &str) -> Self {
        let scratch = Scratch::new();
        scratch.file("salient.yaml", settings);
        scratch.file("flows.csv", log);
        Self { scratch, address: free_address() }
    }

    fn start(&self) -> Serving {
        let flags =
            "run --follow flows.csv --config salient.yaml --state-dir state --events events";
        let mut command = Command::new(BINARY);
        command.args(flags.split(' ')).current_dir(self.scratch.path(""));
        Serving::at(&mut command, &self.address).ready()
    }

    fn append(&self, rows: &str) {
        append(&self.scratch.path("flows.csv"), rows);
    }

    fn wait_for(&self, kind: &str, count: usize) {
        eventually(|| {
            let log = read(self.scratch.path("events"));
            (log.ends_with('\n') && events(&log, kind).len() >= count).then_some(())
        });
    }
}

fn paging_series(metrics: &str) -> Vec<&str> {
    let lines = metrics.lines().filter(|line| line.starts_with("salient_incident_score{"));
    lines.map(|line| line.rsplit_once(' ').unwrap().0).collect()
}

#[test]
fn labels_stay_while_an_incident_grows_and_through_a_restart() {
    let log = swept_lately(10..25);
    let (begun, grown) = (split_at_minute(&log, 15).0, split_at_minute(&log, 25).0);
    let site = Site::new("", begun);
    let daemon = site.start();
    let summary = || daemon.api("incidents")["incidents"][0]["summary"].clone();
    let before = daemon.metrics_once(|metrics| !paging_series(metrics).is_empty());
    let first_summary = eventually(|| Some(summary()).filter(|summary| summary.is_string()));
    site.append(&grown[begun.len()..]);
    eventually(|| (summary() != first_summary).then_some(()));
    daemon.stop().ends(0, &[]);

    let after = site.start().metrics_once(|metrics| !paging_series(metrics).is_empty());
    assert_eq!(paging_series(&before), paging_series(&after));
}

#[test]
fn alert_that_gets_more_severe_pages_again_and_reaches_a_choosier_receiver() {
    let hook = Receiver::answering(200);
    let receiver = format!("{{type: webhook, url: '{}', min_severity: medium}}", hook.url);
    let log = answered_from(30);
    let (before, after) = split_at_minute(&log, 30);
    let site = Site::new(&format!("notify: {{receivers: [{receiver}]}}"), before);
    let daemon = site.start();
    daemon.metrics_once(|metrics| paging_series(metrics).concat().contains(r#"severity="low""#));
    site.append(after);
    let metrics = daemon
        .metrics_once(|metrics| paging_series(metrics).concat().contains(r#"severity="medium""#));
    assert_eq!(paging_series(&metrics).len(), 1);
    assert_eq!(hook.wait_for(|_| true)["event"], "updated");
}

#[test]
fn acknowledgement_reaches_pagerduty_and_ends_the_alert_at_alertmanager() {
    let (pager, alertmanager) = (pagerduty(), Receiver::answering(200));
    let settings = format!(
        "notify: {{alertmanagers: ['{}'], receivers: [{{type: pagerduty, url: '{}', routing_key: {ROUTING_KEY}}}]}}",
        alertmanager.url, pager.url
    );
    let site = Site::new(&settings, &swept_lately(50..52));
    let daemon = site.start();
    let firing = alertmanager.wait_for(|_| true)[0].clone();
    let id = firing["labels"]["id"].as_str().unwrap();
    let gauge = format!("salient_incident_acknowledged{{id=\"{id}\"}}");
    daemon.metrics_once(|metrics| metric(metrics, &gauge) == Some(0.0));

    let agent = ureq::Agent::config_builder().proxy(None).build().new_agent();
    let route = format!("http://{}/api/v1/incidents/{id}/acknowledge", site.address);
    eventually(|| agent.post(&route).content_type("application/json").send("{}").ok());
    // A firing alert is sent with an end that lies five minutes ahead.
    alertmanager.wait_for(|alerts| alerts[0]["endsAt"].as_str() < firing["endsAt"].as_str());
    eventually(|| taken(&pager).get(1).cloned());
    let [trigger, acknowledge] = &taken(&pager)[..] else { panic!("{:?}", taken(&pager)) };
    assert_eq!(acknowledge["event_action"], "acknowledge");
    assert_eq!(acknowledge["dedup_key"], trigger["dedup_key"]);

    daemon.stop().ends(0, &[]);
    let metrics = site.start().metrics_once(|metrics| metric(metrics, &gauge).is_some());
    assert_eq!(metric(&metrics, &gauge), Some(1.0));
}

#[test]
fn old_log_that_is_read_again_fills_the_event_log_and_the_page_but_pages_nobody() {
    let [hook, alertmanager] = [200, 200].map(Receiver::answering);
    let settings =
        format!("notify: {{webhook: '{}', alertmanagers: ['{}']}}", hook.url, alertmanager.url);
    let site = Site::new(&settings, &flooded(20));
    for run in 1..=2 {
        let daemon = site.start();
        site.wait_for("resolved", run);
        let metrics = daemon
            .metrics_once(|metrics| metric(metrics, "salient_alerts_withheld_total") == Some(1.0));
        assert!(paging_series(&metrics).is_empty());
        assert_eq!(daemon.api("status")["incidents"], 1);
        daemon.stop().ends(0, &["older than notify.max_age"]);
        site.scratch.file("state/state", "damaged");
    }
    assert!(hook.exchanges().is_empty() && alertmanager.exchanges().is_empty());
}

#[test]
fn incident_that_began_long_ago_pages_once_it_reaches_the_present() {
    let hook = Receiver::answering(200);
    let site = Site::new(
        &format!("notify: {{webhook: '{}', max_age: 45m}}", hook.url),
        &swept_lately(10..25),
    );
    let daemon = site.start();
    let firing = hook.wait_for(|body| body["event"] == "firing");
    site.wait_for("firing", 1);
    let logged = &events(&read(site.scratch.path("events")), "firing")[0];
    assert!(firing["id"] == logged["id"] && firing["time"].as_str() > logged["time"].as_str());
    daemon.stop().ends(0, &[]);
    assert_eq!(hook.got(200).iter().filter(|(_, body)| body["event"] == "firing").count(), 1);
}

#[test]
#[ignore = "needs Prometheus and Alertmanager: make test-all"]
fn attack_pages_exactly_once_through_prometheus_although_salient_restarts() {
    let (log, pager) = (swept_lately(10..25), Receiver::answering(200));
    let (begun, grown) = (split_at_minute(&log, 15).0, split_at_minute(&log, 25).0);
    let site = Site::new("publish: {linger: 1s}", begun);
    let daemon = site.start();
    site.wait_for("firing", 1);
    let alertmanager = Alertmanager::start(&pager, &free_address());
    let prometheus = Prometheus::start(&site.address, Some(&alertmanager));
    pager.wait_for(|body| body["status"] == "firing");

    site.append(&grown[begun.len()..]);
    daemon.metrics_once(|metrics| metric(metrics, "salient_slices_total") >= Some(23.0));
    daemon.stop().ends(0, &[]);
    prometheus.series("count_over_time((up == 0)[1m:1s]) > 3");
    let _daemon = site.start();
    prometheus.series("count_over_time(salient_alerts_open[3s]) > 2");
    site.append(&log[grown.len()..]);
    pager.wait_for(|body| body["status"] == "resolved");

    let pages = pager.got(200).into_iter().map(|(_, body)| body);
    let pages = pages.filter(|body| body["commonLabels"]["alertname"] == "SalientSubgraph");
    assert_eq!(Vec::from_iter(pages.map(|body| body["status"].clone())), ["firing", "resolved"]);
}
