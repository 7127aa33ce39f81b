use std::process::Command;

use salient::simulate::{Attack, AttackKind, Scenario};
use serde_json::json;

use crate::common::{
    BINARY, Outcome, Scratch, Serving, csv_of, events, metric, piped, read, salient, strings,
};

/// Five clients of `server`, in each of these minutes.
fn star(server: &str, minutes: std::ops::Range<u32>) -> String {
    let rows = minutes.flat_map(|minute| (1..=5).map(move |client| (minute * 60, client)));
    rows.map(|(second, client)| format!("10.0.0.{client},{server},{second}\n")).collect()
}

#[test]
fn dominant_view_follows_the_window_every_ten_slices() {
    let log =
        piped(&["replay", "-", "--json"], star("10.9.9.1", 0..70) + &star("10.9.9.2", 70..145))
            .ok();
    let leading: Vec<_> =
        events(&log, "dominant").into_iter().filter(|event| event["term"] == 1).collect();
    assert_eq!(leading.len(), 16);
    assert_eq!(leading[15]["time"], "1970-01-01T02:25:00Z");

    let full = &leading[6];
    assert_eq!([&full["since"], &full["time"]], ["1970-01-01T00:01:00Z", "1970-01-01T01:01:00Z"]);
    assert_eq!(strings(&full["hubs"]), ["10.9.9.1"]);
    assert_eq!([&full["host_count"], &full["edge_count"]], [6, 5]);
    assert_eq!([&full["score"], &full["share"]], [7.746, 1.0]);
    assert_eq!(full["w"], json!(vec![0.1291; 60]));
    assert_eq!(
        full["edges"][0],
        json!({"src": "10.0.0.1", "dst": "10.9.9.1", "flows": 60, "reverse_flows": 0, "weight": 2.449})
    );
    assert!(!leading[15].to_string().contains("10.9.9.1"));
}

#[test]
fn slices_before_a_gap_are_reported_before_the_window_moves_on() {
    let input = star("10.9.9.1", 0..5) + &star("10.9.9.2", 9_000_000..9_000_003);
    let log = piped(&["replay", "-", "--json", "--speed", "100000"], input).ok();
    let seen: Vec<_> = events(&log, "dominant")
        .iter()
        .map(|e| json!([e["hubs"][0], e["w"].as_array().unwrap().len()]))
        .collect();
    assert_eq!(
        json!(seen),
        json!([["10.9.9.1", 1], ["10.9.9.1", 5], ["10.9.9.2", 1], ["10.9.9.2", 3]])
    );
}

#[test]
fn only_pairs_that_talked_are_shown() {
    let all_but_one: String =
        (0..8).map(|i| format!("10.0.0.{},10.0.1.{},0\n", i / 3, i % 3)).collect();
    let first = &events(&piped(&["replay", "-", "--json"], all_but_one).ok(), "dominant")[0];
    assert_eq!(first["edge_count"], 8);
    assert!(first["edges"].as_array().unwrap().iter().all(|edge| edge["flows"] == 1));
}

#[test]
fn late_records_are_counted_and_lateness_can_keep_them() {
    let input = star("10.9.9.1", 0..30) + &star("10.9.9.1", 10..11);
    piped(&["replay", "-"], &input).ends(0, &["left out 5 records: 5 late", "--lateness"]);
    assert!(!piped(&["replay", "-", "--lateness", "30m"], &input).stderr.contains("late"));
}

#[test]
fn output_is_the_same_on_any_number_of_threads() {
    let mut scenario = Scenario::default();
    (scenario.minutes, scenario.clients) = (45, 3000);
    scenario.attacks = vec![Attack::new(AttackKind::Sweep, 35, 3)];
    let csv = csv_of(&scenario);
    let on = |threads| {
        let mut command = Command::new(BINARY);
        Outcome::of(
            command.args(["replay", "-", "--json"]).env("RAYON_NUM_THREADS", threads),
            csv.as_bytes(),
        )
        .ok()
    };
    let log = on("1");
    assert!(events(&log, "dominant").len() >= 15);
    assert_eq!(log, on("3"));
}

#[test]
fn event_file_is_written_beside_the_table_but_never_over_the_input() {
    let scratch = Scratch::new();
    let (input, log) =
        (scratch.file("in.csv", star("10.9.9.1", 0..3)), scratch.path("events.jsonl"));
    let table = salient(&["replay", &input, "--events", &log])
        .ends(0, &["read 15 records into 3 slices"])
        .stdout;
    assert!(table.contains("Leading hosts") && table.contains("10.9.9.1, 10.0.0.1"), "{table}");
    assert_eq!(read(&log), salient(&["replay", &input, "--events", "-"]).ok());

    salient(&["replay", &input, "--events", &input]).ends(2, &["part of the input"]);
    assert_eq!(read(&input), star("10.9.9.1", 0..3));
    salient(&["replay", &input, "--events", &scratch.path("no/folder")])
        .ends(1, &["cannot create"]);
}

#[test]
fn address_series_are_capped_and_vanish_with_their_subgraph() {
    let scratch = Scratch::new();
    let config = scratch.file("salient.yaml", "dominant: {window: 5, every: 1, listed: 3}");
    let input =
        scratch.file("in.csv", star("10.9.9.1", 0..2) + "oops\n" + &star("10.9.9.2", 100..101));

    // At this speed the second slice is not due for hours.
    let slow = Serving::start(&["replay", &input, "--config", &config, "--speed", "0.001"]);
    let early = slow.metrics_once(|metrics| metrics.contains("salient_dominant_strength"));
    let hub = metric(&early, r#"salient_dominant_host_weight{host="10.9.9.1",term="1"}"#);
    assert!((hub.unwrap() - 0.5_f64.sqrt()).abs() < 1e-4);
    assert_eq!(metric(&early, r#"salient_dominant_hosts{term="1"}"#), Some(6.0));
    assert_eq!(early.matches("\nsalient_dominant_host_weight{").count(), 3);
    assert_eq!(early.matches("\nsalient_dominant_edge_weight{").count(), 3);
    assert_eq!(slow.get("/healthz").unwrap(), "ok\n");
    assert_eq!(slow.get("/readyz").unwrap(), "ready\n");

    let done = Serving::start(&["replay", &input, "--config", &config, "--serve"]);
    done.logged("the input has ended");
    let late = done.get("/metrics").unwrap();
    assert!(late.contains("10.9.9.2") && !late.contains("10.9.9.1"));
    assert_eq!(metric(&late, "salient_records_total"), Some(15.0));
    assert_eq!(metric(&late, r#"salient_rows_skipped_total{reason="bad_address"}"#), Some(1.0));
    assert_eq!(metric(&late, "salient_window_hosts"), Some(6.0));
    assert!(late.lines().all(|line| line.starts_with('#') || line.starts_with("salient_")));

    salient(&["replay", &input, "--listen", &done.address]).ends(1, &["cannot listen on"]);
}

#[test]
fn demo_ends_by_itself_with_its_attacks_among_the_subgraphs() {
    let log = salient(&["demo", "--json"]).ends(0, &["720 slices"]).stdout;
    let flooded = |event: &serde_json::Value| {
        event["hubs"][0] == "10.0.0.11" && event["host_count"].as_u64() > Some(800)
    };
    assert!(events(&log, "dominant").iter().any(flooded));
}

#[test]
fn extreme_values_and_settings_give_finite_output() {
    let scratch = Scratch::new();
    let tight = "dominant: {weight: count, normalize: none, window: 3, listed: 1, max_edges: 1}
salient: {sensitivity: 10, listed: 1, max_pairs: 100, max_hosts: 100, max_alerts: 1}";
    let (config, scores) = (scratch.file("tight.yaml", tight), scratch.path("scores.csv"));
    let slicings =
        [["--slice", "60s"], ["--slice", "1ms"], ["--slice", "366d"], ["--slice-records", "9"]];
    for (seed, slicing) in (0..12).zip(slicings.iter().cycle()) {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut csv = "time,src,dst,packets,bytes,weight\n".to_owned();
        for row in 0..1500_u64 {
            let mut rarely = |extreme: [u64; 2], usual| {
                extreme.get(random.usize(..100)).copied().unwrap_or(usual)
            };
            let (time, size) = (rarely([0, 99_999_999_999], row * 20), rarely([0, u64::MAX], 3));
            let weight = ["0", "1e-300", "1e15"].get(random.usize(..100)).unwrap_or(&"1");
            csv += &format!(
                "{time},10.0.0.{},::{},{size},{size},{weight}\n",
                random.u8(..30),
                random.u8(..30)
            );
        }
        let flags = ["replay", "-", "--json", "--config", &config, "--pair-scores", &scores];
        let log = piped(&[&flags[..], slicing].concat(), csv).ok();
        // JSON has no NaN: it would come out as null, which only unknown sizes may be.
        let log = log.replace("\"packets\":null", "").replace("\"bytes\":null", "");
        assert!(!log.is_empty() && !log.contains("null"), "seed {seed}");
        let score = |row: &str| row.rsplit(',').next().unwrap().parse::<f64>().unwrap();
        assert!(read(&scores).lines().skip(1).all(|row| score(row).is_finite()), "seed {seed}");
    }
}
