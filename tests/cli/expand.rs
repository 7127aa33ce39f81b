use serde_json::json;

use crate::common::{piped, project_file, salient, strings};

fn on_words(flags: &[&str]) -> crate::common::Outcome {
    let file = project_file("fixtures/words.csv");
    salient(&[&["expand", &file, "--labels", "--normalize", "none"], flags].concat())
}

#[track_caller]
fn assert_close(actual: &serde_json::Value, expected: f64) {
    assert!((actual.as_f64().unwrap() - expected).abs() < 1e-7, "{actual} is not {expected}");
}

#[test]
fn json_reports_each_term_in_full() {
    let report = on_words(&["--slice", "1s", "--weight", "count", "--json"]).json();
    assert_eq!(report["shape"], json!([5, 5, 3]));
    assert_close(&report["norm"], 102_f64.sqrt());
    assert_eq!(report["cosines"], json!([[1.0, 0.0], [0.0, 1.0]]));
    assert_eq!(report["slice_starts"][2], "1970-01-01T00:00:03Z");

    let star = &report["terms"][0];
    assert_eq!(strings(&star["vertices"]), ["tea", "pot", "cup"]);
    assert_close(&star["eigenvalues"][0], 50_f64.sqrt());
    assert_close(&star["eigenvalues"][1], -(50_f64.sqrt()));
    assert_close(&star["core_norm"], 10.0);
    assert_close(&star["subgraph_norm"], 10.0);
    assert_close(&star["max"], 32_f64.sqrt());
    assert_close(&star["min"], 0.0);
    assert_close(&star["w"][1], 0.0);
    assert_eq!([&star["edges"][0]["a"], &star["edges"][0]["b"]], ["pot", "tea"]);
    assert_eq!([&star["bipartite"], &star["converged"], &star["capped"]], [true, true, false]);
    assert_eq!(strings(&report["terms"][1]["vertices"]), ["salt, coarse", "sea"]);
}

#[test]
fn flags_shape_the_tensor() {
    let binary = on_words(&["--slice-records", "3", "--json"]).json();
    assert_eq!(binary["shape"], json!([5, 5, 2]));
    assert_close(&binary["norm"], 10_f64.sqrt());
    let log = on_words(&["--weight", "log", "--terms", "1", "--theta", "0.95", "--json"]).json();
    assert_close(&log["terms"][0]["max"], 9_f64.ln());
    assert_eq!(strings(&log["terms"][0]["vertices"]), ["pot", "tea"]);
    on_words(&["--two-way-hosts"]).ends(1, &["no pair of distinct vertices"]);
    on_words(&["--max-edges", "1"]).ends(0, &["term 1 is capped at 1 edge"]);
}

#[test]
fn absolute_threshold_keeps_negative_entries() {
    let joined_triangles = "a,b,1,9\na,e,1,9\nb,e,1,9\nb,c,1,1\nc,d,1,8\nd,f,1,8\nc,f,1,8\n";
    for (rule, expected) in [("positive", false), ("absolute", true)] {
        let flags = ["expand", "-", "--labels", "--weight", "count", "--theta", "0.001", "--json"];
        let report = piped(&[&flags[..], &["--threshold", rule]].concat(), joined_triangles).json();
        let edges = report["terms"][0]["edges"].as_array().unwrap();
        assert_eq!(edges.iter().any(|edge| edge["weight"].as_f64().unwrap() < 0.0), expected);
    }
}

#[test]
fn table_is_for_people_and_keeps_names_inert() {
    let table = piped(&["expand", "-", "--labels"], "src,dst,time\n\x1b[31mred,#tag,1\n").ok();
    assert!(table.starts_with("Tensor 2 × 2 × 1, norm 1.000\n"), "{table}");
    assert!(
        table.contains("Core norm") && table.contains("\\u{1b}[31mred – #tag (0.707)"),
        "{table}"
    );
}
