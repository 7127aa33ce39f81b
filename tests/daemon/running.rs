use nix::sys::signal::Signal;

use crate::common::{Serving, events, eventually, metric, read, salient};
use crate::{Site, has_taken, office, split_at_minute};

#[test]
fn run_needs_a_source_that_can_work() {
    salient(&["run"]).ends(2, &["--interface", "--collect", "--follow"]);
    let site = Site::new("slice: {records: 5}");
    let run = |flags: &[&str]| salient(&[&["run", "--listen", "127.0.0.1:0"], flags].concat());
    run(&["--interface", "no-such-tap"])
        .ends(1, &["no interface \"no-such-tap\"", "this machine has"]);
    run(&["--follow", &site.path("")]).ends(2, &["name the file"]);
    run(&["--follow", "a.log", "./a.log"]).ends(2, &["--follow", "would count twice"]);
    run(&["--follow", &site.path("a"), "--events", &site.path("a")])
        .ends(2, &["part of the input"]);
    run(&["--follow", "a", "--config", &site.path("salient.yaml")]).ends(2, &["slice.records"]);
    let taken = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
    run(&["--collect", &taken.local_addr().unwrap().to_string()])
        .ends(1, &["cannot collect on 127.0.0.1:", "in use"]);
}

#[test]
fn hang_up_reloads_the_settings_and_reopens_the_log() {
    let (site, log) = (Site::new(""), office(60));
    let (before, after) = split_at_minute(&log, 30);
    site.append("conn.log", before);
    let daemon = site.follow();
    site.wait_for("firing", 1);
    site.rename("events.jsonl", "events.jsonl.1");

    site.0.file("salient.yaml", "salient:\n  sensitivty: 2");
    daemon.signal(Signal::SIGHUP);
    assert!(daemon.logged("the old configuration stays").contains("did you mean `sensitivity`?"));
    eventually(|| std::fs::metadata(site.path("events.jsonl")).ok());

    site.0.file("salient.yaml", "slice: {duration: 5s}\nnetworks: [{cidr: 0.0.0.0/0, name: anyone}]\nallow: [{name: dns, port: 53}]");
    daemon.signal(Signal::SIGHUP);
    daemon.logged("the change to slice.duration takes a restart");
    daemon.logged("reloaded the configuration");
    site.append("conn.log", after);
    let sweep = &site.wait_for("firing", 1)[0];
    assert!(
        sweep["summary"].as_str().unwrap().contains("(anyone)")
            && sweep["time"] == "2025-01-06T06:51:00Z"
    );
    assert_eq!(events(&read(site.path("events.jsonl.1")), "firing").len(), 1);
    let metrics = has_taken(&daemon, log.lines().count() - 1);
    for result in ["applied", "refused"] {
        assert_eq!(
            metric(&metrics, &format!("salient_config_reloads_total{{result=\"{result}\"}}")),
            Some(1.0)
        );
    }
    assert!(metric(&metrics, r#"salient_allowed_records_total{rule="dns"}"#) > Some(0.0));
}

#[test]
fn without_a_state_folder_a_stop_judges_the_open_slices() {
    let (site, log) = (Site::new(""), office(21));
    site.append("conn.log", &log);
    for (flags, expected) in
        [(&[][..], "firing    low       port-scan"), (&["--json"], r#"{"event":"firing""#)]
    {
        let daemon =
            Serving::start(&[&["run", "--follow", &site.path("conn.log")], flags].concat()).ready();
        assert_eq!(
            metric(&has_taken(&daemon, log.lines().count() - 1), "salient_alerts_open"),
            Some(0.0)
        );
        assert!(daemon.stop().ends(0, &["1 alert fired"]).stdout.contains(expected));
    }
}

#[test]
fn source_that_cannot_be_read_is_unhealthy_until_it_can() {
    let site = Site::new("");
    let daemon = site.follow();
    assert_eq!(daemon.answer("/healthz"), (200, "ok\n".to_owned()));
    site.append("conn.log", "Dear reader,\nhello.\n");
    let complaint =
        eventually(|| Some(daemon.answer("/healthz")).filter(|(status, _)| *status == 503)).1;
    assert!(complaint.contains("conn.log: cannot tell which columns"), "{complaint}");
    assert_eq!(daemon.answer("/readyz").0, 503);
    let up = format!("salient_source_up{{source=\"{}\",type=\"log\"}}", site.path("conn.log"));
    assert_eq!(metric(&daemon.get("/metrics").unwrap(), &up), Some(0.0));

    site.0.file("conn.log", "10.0.0.1,10.0.0.2,1736143200\n");
    has_taken(&daemon, 1);
    assert_eq!([daemon.answer("/healthz").0, daemon.answer("/readyz").0], [200, 200]);
}

#[test]
fn log_waits_for_a_small_queue_and_loses_nothing() {
    let (site, log) = (Site::new("sources: {max_queued: 10}"), office(60));
    site.append("conn.log", &log);
    let metrics = has_taken(&site.follow(), log.lines().count() - 1);
    let lost = metrics.lines().filter(|line| {
        line.starts_with("salient_source_shed") || line.starts_with("salient_records_d")
    });
    assert!(lost.clone().count() >= 5 && lost.clone().all(|line| line.ends_with(" 0")));
}
