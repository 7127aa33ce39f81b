//! The daemon: followed logs of names, restarts, and lists that change.

use std::io::Write;

use nix::sys::signal::Signal;
use serde_json::Value;

use super::{CLIENT, CONN_HEADER, DNS_HEADER, LISTED, Site, conn, dns};
use crate::common::{Serving, events, eventually, metric};

impl Site {
    fn run(&self) -> Serving {
        let files = [
            ("--follow", "conn.log"),
            ("--follow", "dns.log"),
            ("--state-dir", "state"),
            ("--events", "events.jsonl"),
            ("--config", "salient.yaml"),
        ];
        let flags =
            files.into_iter().flat_map(|(flag, name)| [flag.to_owned(), self.files.path(name)]);
        Serving::start(&Vec::from_iter(["run".to_owned()].into_iter().chain(flags))).ready()
    }

    /// Logs `row`, and enough ordinary traffic at second `later` to close the slices before that.
    fn log_connection(&self, row: &str, later: u32) {
        let rows = row.to_owned() + &conn(later, CLIENT, "10.0.0.1", true).repeat(10);
        let log = std::fs::OpenOptions::new().append(true).open(self.files.path("conn.log"));
        log.unwrap().write_all(rows.as_bytes()).unwrap();
    }

    fn wait_for_alerts(&self, count: usize) -> Vec<Value> {
        eventually(|| {
            let log = std::fs::read_to_string(self.files.path("events.jsonl")).ok()?;
            Some(events(&log[..log.rfind('\n')?], "firing")).filter(|alerts| alerts.len() >= count)
        })
    }
}

fn wait_for_metric(daemon: &Serving, series: &str, value: f64) {
    daemon.metrics_once(|metrics| metric(metrics, series) == Some(value));
}

#[test]
fn learned_and_waiting_names_survive_a_restart() {
    let site = Site::new("203.0.113.0/24", "");
    let names = [
        dns(5, CLIENT, "learned.example", LISTED),
        dns(5000, CLIENT, "waiting.example", "203.0.113.10"),
    ];
    site.files.file("dns.log", DNS_HEADER.to_owned() + &names.concat());
    site.files.file("conn.log", CONN_HEADER);
    let daemon = site.run();
    site.log_connection(&conn(10, CLIENT, "10.0.0.1", true), 1000);
    wait_for_metric(&daemon, "salient_names", 1.0);
    daemon.stop().ok();

    let _daemon = site.run();
    let calls = conn(6000, CLIENT, LISTED, true) + &conn(6000, CLIENT, "203.0.113.10", true);
    site.log_connection(&calls, 7000);
    let names = &site.wait_for_alerts(1)[0]["names"];
    assert_eq!([&names[LISTED], &names["203.0.113.10"]], ["learned.example", "waiting.example"]);
}

#[test]
fn changed_list_is_read_again_and_a_broken_one_is_a_fault_that_loses_no_entry() {
    let site = Site::new("", "faults: {grace: 1s}");
    site.files.file("dns.log", DNS_HEADER);
    site.files.file("conn.log", CONN_HEADER);
    std::fs::remove_file(site.files.path("feed.txt")).unwrap();
    let daemon = site.run();
    let has_fault = |cause: &str| daemon.api("status")["faults"].to_string().contains(cause);
    eventually(|| has_fault("No such file").then_some(()));

    site.files.file("feed.txt", LISTED);
    wait_for_metric(&daemon, r#"salient_list_entries{list="feed"}"#, 1.0);
    eventually(|| (!has_fault("list feed")).then_some(()));

    let broken = site.files.file("feed.new", "<html>Not found</html>");
    std::fs::rename(broken, site.files.path("feed.txt")).unwrap();
    eventually(|| has_fault("not an address").then_some(()));
    daemon.signal(Signal::SIGHUP);
    daemon.logged("reloaded the configuration");
    site.log_connection(&conn(10, CLIENT, LISTED, true), 1000);
    assert_eq!(site.wait_for_alerts(1)[0]["behaviour"], "listed");
}
