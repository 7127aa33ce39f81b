use std::process::Command;

use serde_json::Value;

use crate::common::{BINARY, Outcome, Scratch, events, salient};
use crate::{DARPA, shared};

#[test]
#[ignore = "needs SALIENT_SHARED: make test-all"]
fn darpa_meets_the_targets_and_evaluate_agrees_with_the_outside_scorer() {
    let (scratch, darpa) = (Scratch::new(), shared(DARPA));
    let (log, scores) = (scratch.path("events.jsonl"), scratch.path("scores.csv"));
    salient(&["replay", &darpa, "--events", &log, "--pair-scores", &scores]).ok();

    let judge = |since: &str| -> Value {
        let mut scorer = Command::new("python3");
        scorer.args([
            &shared("score.py"),
            &darpa,
            "--events",
            &log,
            "--pair-scores",
            &scores,
            "--since",
            since,
        ]);
        let theirs = Outcome::of(&mut scorer, b"").json();
        let ours = salient(&["evaluate", &darpa, "--json", "--since", since]).json();
        assert_eq!(theirs.as_object().unwrap().len(), 7);
        for (figure, value) in theirs.as_object().unwrap() {
            assert_eq!(ours[figure].as_f64(), value.as_f64(), "{figure} since {since}");
        }
        theirs
    };
    judge("1998-07-06");
    let whole = judge("1998-01-01");
    let figure = |name: &str| whole[name].as_f64().unwrap();
    assert_eq!(figure("episodes"), 88.0);
    assert!(figure("caught") >= 76.0 && figure("false_alerts_per_day") <= 0.75, "{whole}");
    assert!(
        figure("alerts_per_matched_episode") <= 1.5 && figure("median_delay_minutes") <= 2.0,
        "{whole}"
    );
    assert!(figure("record_auc") >= 0.997 && figure("pair_ap") >= 0.975, "{whole}");
}

#[test]
#[ignore = "needs SALIENT_SHARED: make test-all"]
fn university_of_100_000_hosts_raises_few_alerts() {
    let file = shared("data/logs/ctu13-scenario6.binetflow.gz");
    let outcome = salient(&["replay", &file, "--json"])
        .ends(0, &["read 558719 records", "200 rows about something other"]);
    assert!((1..=20).contains(&events(&outcome.stdout, "firing").len()));
}

#[test]
#[ignore = "needs SALIENT_SHARED: make test-all"]
fn field_sets_keep_their_figures() {
    let mut judge = Command::new("python3");
    let outcome = Outcome::of(judge.args(["-B", &shared("field.py"), BINARY, "--hunt"]), b"");
    let table = outcome.stderr.clone();
    let totals = outcome.json();
    let figure = |name: &str| totals[name].as_u64().unwrap();
    assert_eq!([figure("attacks"), figure("c2")], [30, 11]);
    assert!(figure("caught") >= 25 && figure("c2_in_top_three") >= 10, "{table}");
    assert!(figure("false") <= 2 && figure("unlabelled") <= 12, "{table}");
}

#[test]
#[ignore = "needs SALIENT_SHARED: make test-all"]
fn small_cases_are_right() {
    let mut judge = Command::new("python3");
    let outcome = Outcome::of(judge.args(["-B", &shared("cases.py"), BINARY]), b"");
    assert_eq!(outcome.status, 0, "{}", outcome.stdout);
}
