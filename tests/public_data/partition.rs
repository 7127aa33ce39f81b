use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::common::{read, salient, strings};
use crate::{DARPA, shared};

fn partition(file: &str, flags: &str) -> Value {
    let file = shared(file);
    let found = salient(&Vec::from_iter(
        ["partition", &file, "--json"].into_iter().chain(flags.split(' ')),
    ))
    .json();
    assert_eq!(found["converged"], true);
    found
}

fn reuters(flags: &str) -> Value {
    partition(
        "data/graphs/reuters.csv.gz",
        format!("--labels --slice 1s --weight count --normalize degree {flags}").trim_end(),
    )
}

fn expected(name: &str) -> Value {
    serde_json::from_str(&read(shared(&format!("expected/{name}-partition.json")))).unwrap()
}

#[track_caller]
fn assert_near(actual: &Value, expected: f64, tolerance: f64) {
    assert!((actual.as_f64().unwrap() - expected).abs() <= tolerance, "{actual} is not {expected}");
}

#[test]
#[ignore = "needs SALIENT_SHARED: make test-all"]
fn reuters_gives_the_papers_words_days_and_corners() {
    let (found, expected) = (reuters(""), expected("reuters"));
    let order = strings(&found["order"]);
    assert_eq!(order[..25], strings(&expected["one_end"]));
    assert_eq!(
        Vec::from_iter(order.iter().rev().take(25).copied()),
        strings(&expected["other_end"])
    );
    assert_eq!(found["ends"], json!([expected["one_end"], expected["other_end"]]));
    assert_eq!(found["slice_groups"][0], expected["days_grouped_with_day_1"]);
    assert_eq!(found["slice_groups"][1].as_array().unwrap().len(), 36);
    assert_near(&found["core_norm"], expected["core_norm"].as_f64().unwrap(), 1e-5);
    for (corner, printed) in [50.6, 25.5, 25.5, 35.1].into_iter().enumerate() {
        assert_near(&found["corner_norms"][corner / 2][corner % 2], printed, 0.2);
    }
}

/// The paper's table for each group of days, from each end inward.
const TOPICS: [[&str; 2]; 2] = [
    [
        "world_trade_ctr tower pentagon twin new_york plane hijack airliner attack 110-story washington pennsylvania \
         commercial passenger jet mayor suicide hijacker mayor_giuliani ruin rural crash rubble people flight",
        "bin_laden taliban saudi-born afghanistan rule militant islamic leader al_quaeda war tell military group \
         terrorism dissident network pakistan mullah law reuter ruler united_states force muslim country",
    ],
    [
        "attack world_trade_ctr new_york pentagon hijack united_states anthrax tell plane people airliner washington \
         reuter official sept reporter city news suicide worker security office day tower letter",
        "bin_laden saudi-born militant al_quaeda network fugitive islamic dissident guerrilla shelter exile taliban \
         organization camp train harbor group guest saudi follower movement leader pakistan-based millionaire hand",
    ],
];

#[test]
#[ignore = "needs SALIENT_SHARED: make test-all"]
fn each_group_of_days_gives_the_papers_topics() {
    let whole = reuters("");
    for (group, topics) in TOPICS.into_iter().enumerate() {
        let days = whole["slice_groups"][group].to_string();
        let found = reuters(&format!("--slices {}", days.trim_matches(['[', ']'])));
        // These two weigh 0.05010 and 0.05008, and the paper has them the other way round.
        let as_printed = |words: String| words.replace("people rubble", "rubble people");
        let ends =
            BTreeSet::from([0, 1].map(|end| as_printed(strings(&found["ends"][end]).join(" "))));
        assert_eq!(ends, BTreeSet::from(topics.map(str::to_owned)));
    }
}

#[test]
#[ignore = "needs SALIENT_SHARED: make test-all"]
fn karate_club_splits_by_its_fiedler_vector() {
    let (found, expected) = (
        partition("data/graphs/karate.csv", "--labels --slice 1s --normalize degree"),
        expected("karate"),
    );
    let order = strings(&found["order"]);
    let (front, back) = order.split_at(found["split"].as_u64().unwrap() as usize);
    let own = if front.contains(&"1") { front } else { back };
    assert_eq!(
        BTreeSet::from_iter(own.iter().copied()),
        BTreeSet::from_iter(strings(&expected["group_of_vertex_1"]))
    );
    assert_near(&found["core_norm"], expected["eigenvalues"][1].as_f64().unwrap().hypot(1.0), 1e-5);
}

#[test]
#[ignore = "needs SALIENT_SHARED: make test-all"]
fn darpa_is_ordered_by_source_destination_and_day() {
    let found = partition(DARPA, "--directed --slice 1d");
    let lengths = [&found["order"], &found["columns"]["order"], &found["slice_order"]]
        .map(|order| order.as_array().unwrap().len());
    assert_eq!((json!(lengths), lengths[2]), (found["shape"].clone(), 48));
    assert!(found["slice_groups"].as_array().unwrap().iter().all(|group| group[0].is_u64()));
}
