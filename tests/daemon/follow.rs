use std::ops::Range;

use crate::common::wire::START;
use crate::common::{events, metric, piped};
use crate::{Site, has_taken, office};

const HEADER: &str = "time,src,dst\n";

/// One row for each number, from a source of its own.
fn rows(numbers: Range<u32>) -> String {
    numbers
        .map(|n| format!("{},10.1.{}.{},10.0.0.1\n", START + n / 100, n / 256, n % 256))
        .collect()
}

fn file(numbers: Range<u32>) -> String {
    HEADER.to_owned() + &rows(numbers)
}

#[test]
fn log_is_followed_from_before_it_exists_through_every_kind_of_rotation() {
    let site = Site::new("");
    site.append("conn.log.9", file(900..910));
    let daemon = site.follow();
    site.append("conn.log", HEADER);
    std::thread::sleep(std::time::Duration::from_millis(300));
    let half = rows(0..11);
    let (first, rest) = half.split_at(half.len() - 4);
    site.append("conn.log", first);
    has_taken(&daemon, 10);
    site.append("conn.log", rest);
    has_taken(&daemon, 11);

    // The writer goes on with the renamed file until it is told, and ends it without a line end.
    site.rename("conn.log", "conn.log.1");
    site.append("conn.log", "");
    site.append("conn.log.1", rows(11..20).trim_end());
    site.append("conn.log", file(20..30).replace(',', "\t"));
    has_taken(&daemon, 30);

    site.0.file("conn.log", file(30..35));
    has_taken(&daemon, 35);
    // Refilled past the old position before anyone could look.
    site.0.file("conn.log", file(35..100));
    has_taken(&daemon, 100);

    site.append("conn.log", format!("{}\n{}", "x".repeat(3 << 20), rows(100..101)));
    let metrics = has_taken(&daemon, 101);
    assert!(daemon.logged("longer than 1 MiB").contains("conn.log, line 67"));
    let skipped = metrics
        .lines()
        .filter(|line| line.starts_with("salient_rows_skipped") && !line.ends_with(" 0"));
    assert_eq!(
        Vec::from_iter(skipped),
        [r#"salient_rows_skipped_total{reason="line_too_long"} 1"#]
    );
}

#[test]
fn restart_neither_skips_nor_repeats_whatever_happened_meanwhile() {
    let site = Site::new("");
    let run_reads = |count: usize| {
        let daemon = site.follow();
        has_taken(&daemon, count);
        daemon.stop().ends(0, &[&format!("read {count} records")]).stderr
    };
    site.append("conn.log", file(0..100));
    run_reads(100);
    run_reads(0);
    site.append("conn.log", rows(100..110));
    run_reads(10);

    site.append("conn.log", rows(110..120));
    site.rename("conn.log", "conn.log.2");
    site.append("conn.log.1", file(120..200));
    site.append("conn.log", file(200..300));
    run_reads(190);

    // logrotate's copytruncate
    site.append("conn.log", rows(300..305));
    std::fs::copy(site.path("conn.log"), site.path("conn.log-20250107")).unwrap();
    site.0.file("conn.log", rows(305..500));
    run_reads(200);

    std::fs::remove_file(site.path("conn.log")).unwrap();
    site.append("conn.log", file(500..510));
    assert!(run_reads(10).contains("anything written to it after line 195 is missed"));
}

#[test]
fn backlogs_of_two_logs_are_merged_by_time() {
    let (site, log) = (Site::new("dominant: {enabled: false}"), office(400));
    let (header, body) = log.split_once('\n').unwrap();
    for (name, parity) in [("a.log", 0), ("b.log", 1)] {
        let own = body.lines().skip(parity).step_by(2).map(|row| format!("{row}\n"));
        site.append(name, format!("{header}\n{}", String::from_iter(own)));
    }
    let daemon = site.run(&["--follow", &site.path("a.log"), &site.path("b.log")]);
    let metrics = has_taken(&daemon, body.lines().count());
    assert_eq!(metric(&metrics, "salient_records_delayed_total"), Some(0.0));
    assert_eq!(metric(&metrics, r#"salient_records_dropped_total{reason="future"}"#), Some(0.0));

    let replayed =
        piped(&["replay", "-", "--json", "--config", &site.path("salient.yaml")], &log).ok();
    let summaries = |log: &str| {
        Vec::from_iter(events(log, "firing").iter().map(|event| event["summary"].clone()))
    };
    daemon.stop().ends(0, &[]);
    assert_eq!(summaries(&site.log()), summaries(&replayed));
}

#[test]
fn zeek_flow_that_is_logged_an_hour_after_it_began_is_kept() {
    let site = Site::new("");
    let daemon = site.follow();
    let row = |second: u32, lasted: u32| {
        let hosts = r#""id.orig_h":"10.0.0.1","id.resp_h":"10.0.0.2""#;
        format!("{{\"ts\":{},{hosts},\"duration\":{lasted}}}\n", START + second)
    };
    site.append("conn.log", String::from_iter((0..3600).map(|second| row(second, 0))));
    has_taken(&daemon, 3600);
    site.append("conn.log", row(0, 3600).repeat(20));
    let metrics = has_taken(&daemon, 3620);
    assert_eq!(metric(&metrics, "salient_records_delayed_total"), Some(20.0));
    assert_eq!(metric(&metrics, "salient_clock_rewinds_total"), Some(0.0));
    assert!(
        metrics
            .lines()
            .filter(|line| line.starts_with("salient_records_dropped"))
            .all(|line| line.ends_with(" 0"))
    );
}

#[test]
fn slices_close_when_a_log_goes_quiet() {
    let site = Site::new("");
    site.append("conn.log", file(0..300));
    let daemon = site.run(&["--follow", &site.path("conn.log"), "--slice", "1s"]);
    daemon.metrics_once(|metrics| metric(metrics, "salient_slices_total") == Some(3.0));
}

#[test]
fn followed_table_shows_what_its_rows_are_as_they_come() {
    let site = Site::new("");
    let daemon = site.follow();
    let header = "time,src,dst,sport,dport,proto,bytes\n";
    site.append("conn.log", format!("{header}{START},10.0.0.1,10.0.0.2,50000,445,6,plenty\n"));
    let metrics = has_taken(&daemon, 1);
    assert_eq!(metric(&metrics, "salient_cells_unreadable_total"), Some(1.0));
    site.append("conn.log", format!("{START},10.0.0.2,10.0.0.1,445,50000,6,900\n"));
    assert!(daemon.logged("a row for each direction").contains("conn.log"));
}
