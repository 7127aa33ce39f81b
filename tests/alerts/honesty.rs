//! Detection reads no label, sees no future, and knows no address or date.

use std::collections::BTreeSet;

use salient::simulate::AttackKind::*;

use crate::common::csv_of;
use crate::{firings, replay, scenario};

fn attacked() -> String {
    csv_of(&scenario(5, 260, &[(Sweep, 40, 3), (PasswordGuessing, 150, 100), (Botnet, 200, 5)]))
}

#[test]
fn events_are_the_same_without_the_label_column() {
    let labelled = attacked();
    let bare: String =
        labelled.lines().map(|row| format!("{}\n", row.rsplit_once(',').unwrap().0)).collect();
    let log = replay(&labelled, "", &["--json"]).ok();
    assert!(log.matches("\"firing\"").count() >= 3);
    assert_eq!(log, replay(&bare, "", &["--json"]).ok());
}

#[test]
fn prefix_of_the_input_gives_a_prefix_of_the_events_and_scores() {
    let whole = attacked();
    for flags in [&["--json"][..], &["--pair-scores", "-"]] {
        let all = replay(&whole, "", flags).ok();
        for cut in ["T06:41", "T07:30", "T09:21", "T10:00"] {
            let prefix = &whole[..whole.find(&format!("2025-01-06{cut}")).unwrap()];
            let some = replay(prefix, "", flags).ok();
            assert!(!some.is_empty() && all.starts_with(&some), "{flags:?} at {cut}");
        }
    }
}

#[test]
fn other_addresses_and_dates_give_the_same_alerts() {
    let story = |csv: &str, home: &str| -> Vec<String> {
        let alerts = firings(csv, &format!("networks: [{{cidr: {home}, home: true}}]"));
        alerts
            .iter()
            .map(|alert| {
                format!(
                    "{} {} {}",
                    &alert["time"].as_str().unwrap()[11..],
                    alert["kind"],
                    alert["host_count"]
                )
            })
            .collect()
    };
    let csv = attacked();
    let moved =
        csv.replace("2025-01-06", "1991-08-25").replace(",10.", ",222.").replace(",203.", ",9.");
    assert_eq!(story(&csv, "10.0.0.0/8"), story(&moved, "222.0.0.0/8"));
}

#[test]
fn pair_scores_have_one_row_for_each_active_pair_and_rank_the_attack_first() {
    let csv = csv_of(&scenario(1, 62, &[(SynFlood, 60, 2)]));
    let scores = replay(&csv, "", &["--pair-scores", "-"]).ok();
    let rows = scores.strip_prefix("slice_start,src,dst,score\n").unwrap().lines();
    let mut rows: Vec<Vec<&str>> = rows.map(|row| row.split(',').collect()).collect();
    let key = |row: &[&str]| format!("{} {} {}", &row[0][..16], row[1], row[2]);
    let active: BTreeSet<_> =
        csv.lines().skip(1).map(|row| key(&row.split(',').collect::<Vec<_>>())).collect();
    assert_eq!(rows.len(), active.len());
    assert_eq!(rows.iter().map(|row| key(row)).collect::<BTreeSet<_>>(), active);
    rows.sort_by(|a, b| b[3].parse::<f64>().unwrap().total_cmp(&a[3].parse().unwrap()));
    assert_eq!([rows[0][1], rows[1][1]], ["203.0.113.10"; 2]);
}
