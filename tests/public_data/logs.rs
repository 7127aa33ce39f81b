//! Every public log, with its rows counted here by other means.

use std::collections::BTreeMap;
use std::io::Read;

use crate::common::salient;
use crate::{files_under, shared};

fn text(file: &str) -> String {
    let (bytes, mut text) = (std::fs::read(file).unwrap(), String::new());
    match file.ends_with(".gz") {
        true => flate2::read::MultiGzDecoder::new(&bytes[..]).read_to_string(&mut text),
        false => (&bytes[..]).read_to_string(&mut text),
    }
    .unwrap();
    text
}

/// The lines below the header, and how many of them are flows.
fn counted_here(file: &str) -> [usize; 2] {
    let text = text(file);
    let is_header = |line: &&str| {
        ["#fields", "StartTime", "version ", "ts,te,", "Flow ID,", "id date"]
            .iter()
            .any(|start| line.starts_with(start))
    };
    let is_flow = |line: &&str| match () {
        () if file.contains("eve") => line.contains(r#""event_type":"flow""#),
        () if file.contains("nfdump") => line.starts_with("2018-"),
        () if file.contains("aws") => line.ends_with(" OK"),
        () if file.contains("binetflow") => !["arp", "rarp", "llc", "man", "ipx/spx"]
            .contains(&line.split([',', '\t']).nth(2).unwrap()),
        () => !line.trim_start().starts_with('#'),
    };
    let rows =
        Vec::from_iter(text.lines().filter(|line| !is_header(line) && !line.trim().is_empty()));
    [rows.len(), rows.into_iter().filter(is_flow).count()]
}

/// Replays without flags, and returns the rows that the summary accounts for, and the records.
fn replayed(path: &str) -> [usize; 2] {
    let outcome = salient(&["replay", path]);
    let number_after = |words: &str| {
        let lines = outcome.stderr.lines().filter_map(|line| line.strip_prefix(words));
        lines.map(|rest| rest.split(' ').next().unwrap().parse::<usize>().unwrap()).sum::<usize>()
    };
    let records = number_after("read ");
    let complaints = outcome
        .stderr
        .lines()
        .filter(|line| line.starts_with("warning") && !line.ends_with("self_pair"));
    assert_eq!(
        complaints.count() + usize::from(outcome.stderr.contains(" late")),
        0,
        "{path}: {}",
        outcome.stderr
    );
    assert_eq!(outcome.status, i32::from(records == 0), "{path}");
    [records + number_after("passed over "), records]
}

#[test]
#[ignore = "needs SALIENT_SHARED: make test-all"]
fn every_log_replays_without_flags_and_every_row_is_accounted_for() {
    let mut files = [files_under("data/logs"), files_under("data/darpa")].concat();
    // The first is a capture, and the second has tests of its own.
    files.retain(|file| !file.ends_with(".tcpdump") && !file.ends_with("weeks1-7.csv.gz"));
    assert!(files.len() > 85);
    let published = [
        ("eve.json", 1, 3512),
        ("nfdump", 1, 4593),
        ("cicflowmeter", 1, 3404),
        ("ctu13", 0, 558_919),
    ];
    for file in files {
        let counts = replayed(&file);
        assert_eq!(counts, counted_here(&file), "{file}");
        for (_, which, count) in published.iter().filter(|(name, ..)| file.contains(name)) {
            assert_eq!(counts[*which], *count, "{file}");
        }
    }
}

#[test]
#[ignore = "needs SALIENT_SHARED: make test-all"]
fn folder_of_rotated_zeek_logs_replays_whole() {
    let folder = "data/logs/zeek/rita-3days";
    let rows: usize = files_under(folder).iter().map(|file| counted_here(file)[0]).sum();
    assert_eq!(replayed(&shared(folder)), [rows, 105_918]);
}

/// The rows of a Zeek log, tab-separated or JSON, as text by the names of their fields.
fn zeek_rows(file: &str) -> Vec<BTreeMap<String, String>> {
    let text = text(file);
    let titles = text.lines().find_map(|line| line.strip_prefix("#fields\t")).unwrap_or_default();
    let row = |line: &str| match serde_json::from_str::<serde_json::Map<_, _>>(line) {
        Ok(object) => object
            .into_iter()
            .map(|(key, value)| (key, value.to_string().replace('"', "")))
            .collect(),
        Err(_) => {
            titles.split('\t').map(str::to_owned).zip(line.split('\t').map(str::to_owned)).collect()
        }
    };
    text.lines()
        .filter(|line| !line.trim_start().starts_with('#') && !line.is_empty())
        .map(row)
        .collect()
}

#[test]
#[ignore = "needs SALIENT_SHARED: make test-all"]
fn outcomes_and_bytes_each_way_agree_with_zeek() {
    // For the rotated logs together, and for each other log: its rows, and those that agree.
    let mut counts: BTreeMap<String, (usize, usize)> = BTreeMap::new();
    for file in files_under("data/logs/zeek") {
        let logged = zeek_rows(&file);
        let flows = Vec::from_iter(salient::ingest::read_flows(&[&file]).unwrap().flatten());
        assert_eq!(flows.len(), logged.len(), "{file}");
        let agreeing = flows.iter().zip(&logged).filter(|(flow, row)| {
            let number = |field: &str| row[field].parse::<u64>().ok();
            let outcome = match &*row["conn_state"] {
                "REJ" => Some("refused"),
                "S0" => Some("unanswered"),
                _ if number("resp_pkts") > Some(0) => Some("answered"),
                _ if row["proto"] == "icmp" && row["id.orig_p"] == "8" => Some("unanswered"),
                _ => None,
            };
            flow.outcome.map(|outcome| outcome.name()) == outcome
                && flow.src_bytes() == number("orig_ip_bytes")
                && flow.dst_bytes() == number("resp_ip_bytes")
        });
        let (rows, agreed) =
            counts.entry(file.split("/2024-").next().unwrap().to_owned()).or_default();
        *rows += logged.len();
        *agreed += agreeing.count();
    }
    println!("{counts:?}");
    assert_eq!(counts.len(), 5);
    assert!(counts.values().all(|(rows, agreed)| 100 * agreed >= 98 * rows), "{counts:?}");
}
