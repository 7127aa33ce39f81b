use salient::simulate::AttackKind::*;
use serde_json::json;

use crate::common::{csv_of, piped};
use crate::{flood, plant, scenario};

#[test]
fn figures_follow_the_rules_on_a_case_worked_by_hand() {
    let extra = |minute| match minute {
        // Caught in its first minute; the label makes one episode of both bursts.
        200 | 220 => vec![("203.0.113.1,10.0.0.100".to_owned(), 900)],
        // Benign by its label, so a false alert.
        400 => vec![("203.0.113.2,10.0.0.100".to_owned(), 900)],
        // An episode that looks like everything else, so missed.
        500..750 if minute % 5 == 0 => vec![("10.0.0.1,10.0.0.100".to_owned(), 1)],
        _ => Vec::new(),
    };
    let label = |row: &str| {
        let minute = (row.rsplit(',').next().unwrap().parse::<i64>().unwrap() - 1_736_143_200) / 60;
        match row {
            _ if row.starts_with("203.0.113.1,") => "flood",
            _ if row.starts_with("10.0.0.1,") && (500..750).contains(&minute) => "stealth",
            _ => "BENIGN",
        }
    };
    let csv: String =
        plant(2880, extra).lines().map(|row| format!("{row},{}\n", label(row))).collect();

    let figures = piped(&["evaluate", "-", "--json"], &csv).json();
    assert_eq!([&figures["episodes"], &figures["caught"], &figures["alerts"]], [2, 1, 2]);
    assert_eq!(
        [&figures["false_alerts_per_day"], &figures["alerts_per_matched_episode"]],
        [0.5, 1.0]
    );
    assert_eq!(
        figures["by_attack"]["flood"],
        json!({"episodes": 1, "caught": 1, "median_delay_minutes": 1.0})
    );
    assert_eq!(figures["by_attack"]["stealth"]["caught"], 0);

    let later = piped(&["evaluate", "-", "--json", "--since", "2025-01-06T14:00:00Z"], &csv).json();
    assert_eq!([&later["episodes"], &later["alerts"]], [1, 0]);
    let table = piped(&["evaluate", "-", "--until", "2025-01-06T14:00:00Z"], &csv).ok();
    assert!(
        table.contains("flood          1       1         1 min") && !table.contains("stealth"),
        "{table}"
    );
}

#[test]
fn each_part_of_the_detector_catches_something_that_is_missed_without_it() {
    let csv =
        csv_of(&scenario(1, 300, &[(Sweep, 60, 1), (SynFlood, 100, 1), (SlowSweep, 160, 120)]));
    let caught = |csv: &str, flags: &[&str]| {
        let figures = piped(&[&["evaluate", "-", "--json"], flags].concat(), csv).json();
        ["sweep", "syn-flood", "slow-sweep"]
            .map(|attack| figures["by_attack"][attack]["caught"] == 1)
    };
    assert_eq!(caught(&csv, &[]), [true, true, true]);
    assert_eq!(caught(&csv, &["--without", "expansion"]), [false, true, false]);
    assert_eq!(caught(&csv, &["--without", "failed-contacts"]), [false, true, false]);

    // Without packet counts nothing is known to have failed, and only the own past is left.
    let bare = csv.replacen("packets,bytes", "left,out", 1);
    assert_eq!(caught(&bare, &[]), [true, true, true]);
    assert_eq!(caught(&bare, &["--without", "slow-scales"]), [true, true, false]);
}

#[test]
fn input_without_labels_is_refused() {
    piped(&["evaluate", "-"], plant(30, flood(0, |_| false)))
        .ends(1, &["no label column", "--columns label="]);
}
