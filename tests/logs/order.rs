use crate::common::{Outcome, Scratch, piped, salient};
use crate::traffic;
use crate::writers::{PLAIN, ZEEK};

#[test]
fn shuffled_or_reversed_csv_is_sorted_without_a_flag() {
    let (scratch, mut flows) = (Scratch::new(), traffic());
    let scores = |flows: &[_]| {
        salient(&["replay", &scratch.file("log", PLAIN.write(flows)), "--pair-scores", "-"]).ok()
    };
    let expected = scores(&flows).lines().count();
    flows.reverse();
    assert_eq!(scores(&flows).lines().count(), expected);
    fastrand::Rng::with_seed(1).shuffle(&mut flows);
    assert_eq!(scores(&flows).lines().count(), expected);
    assert!(!piped(&["replay", "-"], PLAIN.write(&flows)).stderr.contains("late"));
}

#[test]
fn disorder_past_the_first_rows_names_the_flag_that_mends_it() {
    let rows = |seconds: std::ops::Range<u32>| {
        String::from_iter(
            seconds.map(|second| format!("10.0.0.1,10.0.0.2,{}\n", 1_700_000_000 + second / 10)),
        )
    };
    let log = rows(10_000..20_000) + &rows(0..5000);
    piped(&["replay", "-"], &log).ends(0, &["5000 late", "--sort"]);
    assert!(!piped(&["replay", "-", "--sort"], &log).stderr.contains("late"));
    assert!(piped(&["flows", "-", "--sort"], &log).ok().lines().skip(1).is_sorted());
}

#[test]
fn more_than_fits_in_memory_is_sorted_through_a_temporary_file() {
    let (scratch, mut random) = (Scratch::new(), fastrand::Rng::with_seed(2));
    let rows = (0..600_000).map(|index| {
        format!("10.0.0.{},10.0.1.1,{}\n", index % 9, 1_700_000_000 + random.u32(..3000))
    });
    let log = scratch.file("log", String::from_iter(rows));
    let replay = |folder: &str| {
        let mut command = std::process::Command::new(crate::common::BINARY);
        Outcome::of(command.args(["replay", &log]).env("TMPDIR", folder), b"")
    };
    assert!(
        !replay(&scratch.path(""))
            .ends(0, &["read 600000 records into 51 slices"])
            .stderr
            .contains("late")
    );
    assert_eq!(std::fs::read_dir(scratch.path("")).unwrap().count(), 1);
    replay(&scratch.path("missing"))
        .ends(1, &["cannot sort the input here", "TMPDIR", "read 262144 records"]);
}

#[test]
fn many_overlapping_logs_need_few_open_files() {
    let (scratch, flows) = (Scratch::new(), traffic());
    for index in 0..200 {
        scratch.file(
            &format!("{index}.log"),
            ZEEK.write(&Vec::from_iter(flows.iter().skip(index).step_by(200).cloned())),
        );
    }
    let mut command = std::process::Command::new("sh");
    command.args([
        "-c",
        "ulimit -n 20; exec \"$@\"",
        "sh",
        crate::common::BINARY,
        "replay",
        &scratch.path(""),
    ]);
    Outcome::of(&mut command, b"")
        .ends(0, &[&format!("read {} records into 60 slices", flows.len())]);
}

#[test]
fn day_and_month_are_settled_by_the_end_of_a_file_or_by_its_neighbours() {
    let scratch = Scratch::new();
    let day = |date: &str, rows| format!("10.0.0.1,10.0.0.2,{date}/2024 10:00\n").repeat(rows);
    let long = scratch.file("long.csv", day("12/02", 600_000) + &day("13/02", 1));
    assert!(salient(&["flows", &long]).ok().lines().nth(1).unwrap().starts_with("2024-02-12"));

    let (first, _) =
        (scratch.file("days/a.csv", day("01/03", 5)), scratch.file("days/b.csv", day("29/02", 5)));
    assert!(
        salient(&["flows", &scratch.path("days")])
            .ok()
            .lines()
            .last()
            .unwrap()
            .starts_with("2024-03-01")
    );
    let other = scratch.file("other.csv", day("02/29", 5));
    for files in [&[&*first][..], &[&scratch.path("days"), &other]] {
        salient(&[&["flows"], files].concat())
            .ends(1, &["a.csv", "month-first or day-first", "--time-format"]);
    }
}
