//! The packaged service, from its installation to its purge.

use super::machine::{EVENT_LOG, Machine, ask, counter, remembers};
use super::network::{CLIENT, SERVER, TAP, ip};
use crate::common::{BINARY, eventually, project_file};

const APPLIED: &str = r#"salient_config_reloads_total{result="applied"}"#;
const REFUSED: &str = r#"salient_config_reloads_total{result="refused"}"#;

fn installed() -> Machine {
    let machine = Machine::boot();
    machine.make_deb(&project_file(""), BINARY);
    machine.install();
    machine
}

fn reaches(series: &str, value: f64) {
    eventually(|| counter(series).filter(|&count| count == value));
}

#[test]
#[ignore = "boots Debian as root: make test-package"]
fn service_alerts_and_survives_reloads_rotation_a_kill_and_a_reboot() {
    let mut machine = installed();
    assert_ne!(machine.run_as("root", "test -e /bin/kill").status, 0, "procps is not to be needed");
    assert_eq!(machine.property("ActiveState"), "inactive");
    machine.configure_and_start();
    assert_eq!(ask("/readyz").unwrap(), "ready\n", "it is ready when the start returns");
    machine.wait_for_status("no faults");

    machine.run_as("vector", &format!("cat {EVENT_LOG}")).ends(1, &["Permission denied"]);
    machine.follow("sudo usermod -aG adm vector").ok();
    let alert = machine.catch_scan("vector");
    assert_eq!(alert["hubs"], serde_json::json!([CLIENT, SERVER]));
    let journal = machine.logged("port-scan");
    assert!(!journal.contains("warning") && !journal.contains("error"), "{journal}");

    reloads(&machine);
    rotates_the_log(&machine);

    machine.as_root("systemctl kill --signal=KILL salient");
    machine.wait_for_property("NRestarts", "1");
    machine.wait_for_property("ActiveState", "active");
    assert!(remembers(&alert));
    machine.reboot();
    machine.wait_for_property("ActiveState", "active");
    assert!(remembers(&alert));
    let firings = machine.events("vector", &format!("{EVENT_LOG}*"), "firing");
    assert_eq!(firings.iter().filter(|event| event["id"] == alert["id"]).count(), 1);

    is_removed_and_purged(&machine);
}

fn reloads(machine: &Machine) {
    let process = machine.property("MainPID");
    machine.edit("sensitivity: 1.0", "sensitivty: 2.0");
    machine.follow("sudo systemctl reload salient").ends(1, &[]);
    machine.logged("did you mean `sensitivity`?");
    reaches(REFUSED, 1.0);
    machine.edit("sensitivty", "sensitivity");
    machine.follow("sudo systemctl reload salient").ok();
    reaches(APPLIED, 1.0);
    assert_eq!(machine.property("MainPID"), process);
}

fn rotates_the_log(machine: &Machine) {
    let _traffic = machine.network.ordinary_traffic();
    // The timer's own service does it, to which the last rotation is made to look long ago.
    let status = format!("logrotate state -- version 2\n\"{EVENT_LOG}\" 2020-1-1-0:0:0\n");
    machine.root.write("/var/lib/logrotate/status", &status);
    machine.as_root("systemctl start logrotate");
    reaches(APPLIED, 2.0);
    assert!(!machine.events("vector", &format!("{EVENT_LOG}.1"), "firing").is_empty());
    eventually(|| machine.events("vector", EVENT_LOG, "dominant").pop());
}

fn is_removed_and_purged(machine: &Machine) {
    machine.follow("sudo apt remove salient").ok();
    assert_eq!(machine.property("LoadState"), "not-found");
    assert!(ask("/healthz").is_err());
    machine.as_root("test -s /var/lib/salient/state; grep -q tap0 /etc/salient/salient.yaml");
    machine.as_root("logrotate --force /etc/logrotate.d/salient");
    machine.follow("sudo apt purge salient").ok();
    assert_eq!(machine.traces(), [""; 0]);
}

#[test]
#[ignore = "boots Debian as root: make test-package"]
fn systemd_restarts_a_stalled_engine_and_waits_for_an_interface_but_not_for_settings() {
    let machine = installed();
    machine.follow("sudo systemctl enable --now salient").ends(1, &[]);
    machine.logged("there is nothing to watch");
    assert_eq!(machine.property("SubState"), "failed");

    // Long enough for Salient's own report of the stall, which comes after 30 s.
    machine.override_unit("WatchdogSec=50s");
    machine.configure_and_start();
    let fed = machine.property("WatchdogTimestampMonotonic");
    eventually(|| (machine.property("WatchdogTimestampMonotonic") != fed).then_some(()));

    // The engine reads the configuration, and waits for ever at a pipe that nobody writes to.
    machine.as_root(
        "cd /etc/salient; mv salient.yaml kept; mkfifo salient.yaml
        systemctl kill --kill-who=main --signal=HUP salient",
    );
    eventually(|| matches!(ask("/healthz"), Err(ureq::Error::StatusCode(503))).then_some(()));
    machine.as_root("cd /etc/salient; mv kept salient.yaml");
    assert!(machine.logged("Watchdog timeout").contains("the engine has been stalled"));
    machine.wait_for_property("ActiveState", "active");
    eventually(|| ask("/healthz").ok());

    ip(&["link", "delete", TAP]);
    machine.wait_for_status("interface tap0: it has disappeared");
    machine.run_as("root", "systemctl restart salient").ends(1, &[]);
    machine.logged("there is no interface \"tap0\"");
    machine.network.connect();
    machine.wait_for_property("ActiveState", "active");
}

#[test]
#[ignore = "boots Debian as root: make test-package"]
fn service_may_do_what_the_manual_says_and_no_more() {
    let machine = installed();
    machine.run_as("admin", "echo 0123456789abcdef >token").ok();
    machine.follow("sudo install -m 640 -g salient token /etc/salient/token").ok();
    machine.follow("sudo usermod -aG adm vector").ok();
    for private in ["cat /etc/salient/token", "cat /var/lib/salient/state"] {
        machine.run_as("vector", private).ends(1, &["Permission denied"]);
    }
    machine.as_root("echo 10.0.0.1,10.0.0.2,1736143200 >flows");
    let head_start = "sudo -u salient salient replay flows --slice 1s --state-dir /var/lib/salient";
    machine.run_as("admin", head_start).ok();
    machine.configure_and_start();
    machine.logged("resumed from /var/lib/salient/state");

    // A second command of the unit is under the same restrictions as the first.
    machine.as_root("install -d -m 777 /srv/open /home/open");
    machine.root.write(
        "/srv/probe",
        "grep -E 'CapEff|CapBnd|NoNewPrivs|Seccomp:' /proc/self/status
        for folder in /srv/open /home/open /var/lib/salient /var/log/salient /tmp; do
            if touch $folder/written 2>/dev/null; then echo $folder; fi
        done",
    );
    machine.override_unit("ExecStartPre=/bin/sh -c 'sh /srv/probe >/var/lib/salient/probed'");
    machine.as_root("systemctl restart salient; test ! -e /tmp/written");
    assert_eq!(
        machine.as_root("cat /var/lib/salient/probed"),
        "CapEff:\t0000000000002000\nCapBnd:\t0000000000002000\nNoNewPrivs:\t1\nSeccomp:\t2\n\
         /var/lib/salient\n/var/log/salient\n/tmp\n"
    );

    machine.as_root("install -m 640 -g adm flows /var/log/flows.csv");
    machine.edit(r"follow: \[\]", "follow: [/var/log/flows.csv]");
    machine.edit(r"syslog: \[\]", "syslog: [514]");
    machine.edit(r"collect: \[\]", "collect: [2055]");
    machine.run_as("root", "systemctl restart salient").ends(1, &[]);
    machine.logged("cannot take syslog");
    machine.override_unit(
        "SupplementaryGroups=adm\n\
         AmbientCapabilities=CAP_NET_BIND_SERVICE\n\
         CapabilityBoundingSet=CAP_NET_BIND_SERVICE",
    );
    machine.as_root("systemctl restart salient");
    reaches(r#"salient_source_received_total{source="/var/log/flows.csv",type="log"}"#, 1.0);

    machine.edit("token_file: null", "token_file: /etc/salient/missing");
    machine.follow("sudo systemctl reload salient").ok();
    machine.wait_for_status("the last reload was refused");
    machine.edit("salient/missing", "salient/token");
    machine.follow("sudo systemctl reload salient").ok();
    machine.wait_for_status("no faults");
    eventually(|| matches!(ask("/metrics"), Err(ureq::Error::StatusCode(401))).then_some(()));
}

#[cfg(feature = "kafka")]
#[test]
#[ignore = "boots Debian as root: make test-package"]
fn analyser_is_a_service_even_while_its_broker_is_away() {
    let machine = installed();
    machine.edit(r"brokers: \[\]", "brokers: [127.0.0.1:9092]");
    machine.override_unit(
        "ExecStart=\nExecStart=/usr/bin/salient analyse --config /etc/salient/salient.yaml \
         --events /var/log/salient/events.jsonl",
    );
    machine.follow("sudo systemctl enable --now salient").ok();
    machine.wait_for_status("broker 127.0.0.1:9092");
    machine.as_root("systemctl stop salient");
    assert_eq!(machine.property("Result"), "success");
}
