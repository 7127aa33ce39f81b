use std::collections::BTreeSet;
use std::io::{BufRead, BufReader};

use serde_json::{Value, json};

use crate::common::{read, salient, strings};
use crate::{DARPA, shared};

#[track_caller]
fn assert_close(actual: &Value, expected: &Value) {
    match (actual, expected) {
        (Value::Array(actual), Value::Array(expected)) => {
            assert_eq!(actual.len(), expected.len());
            actual.iter().zip(expected).for_each(|(a, e)| assert_close(a, e));
        }
        _ => assert!(
            (actual.as_f64().unwrap() - expected.as_f64().unwrap()).abs() <= 1e-3,
            "{actual} is not {expected}"
        ),
    }
}

/// Returns the report and the reference, having compared all but their shapes.
fn expand_like(reference: &str, file: &str, flags: &str) -> (Value, Value) {
    let args: Vec<&str> = ["expand", file, "--json"].into_iter().chain(flags.split(' ')).collect();
    let report = salient(&args).json();
    let reference: Value = serde_json::from_str(&read(shared(reference))).unwrap();
    assert_close(&report["norm"], &reference["norm"]);
    assert_close(&report["cosines"], &reference["cosines"]);
    for (term, expected) in
        report["terms"].as_array().unwrap().iter().zip(reference["terms"].as_array().unwrap())
    {
        for figure in ["eigenvalues", "core_norm", "subgraph_norm", "max"] {
            assert_close(&term[figure], &expected[figure]);
        }
        let set = |term: &Value| {
            strings(&term["vertices"]).into_iter().map(str::to_owned).collect::<BTreeSet<_>>()
        };
        assert_eq!(set(term), set(expected));
        assert_eq!(json!(term["edges"].as_array().unwrap().len()), expected["pairs"]);
        assert_eq!(term["converged"], true);
    }
    (report, reference)
}

#[test]
#[ignore = "needs SALIENT_SHARED: make test-all"]
fn reuters_gives_the_papers_seven_terms() {
    let file = shared("data/graphs/reuters.csv.gz");
    let flags = "--labels --slice 1s --weight count --normalize degree --terms 7 --theta 0.25";
    let (report, reference) = expand_like("expected/reuters-expand.json", &file, flags);

    // The reference counts the original's 13,332 words. An edge list holds only those with an edge.
    let mut words = BTreeSet::new();
    for line in BufReader::new(flate2::read::GzDecoder::new(std::fs::File::open(file).unwrap()))
        .lines()
        .skip(1)
    {
        words.extend(line.unwrap().split(',').take(2).map(str::to_owned));
    }
    assert_eq!(report["shape"], json!([words.len(), words.len(), reference["shape"][2]]));
}

#[test]
#[ignore = "needs SALIENT_SHARED: make test-all"]
fn darpa_gives_the_best_known_optima() {
    let flags = "--slice-records 8121 --two-way-hosts --weight binary --normalize frobenius --terms 3 --theta 0.01";
    let (report, reference) = expand_like("expected/darpa-expand.json", &shared(DARPA), flags);
    assert_eq!(report["shape"], reference["shape"]);
    assert_close(&report["terms"][1]["core_norm"], &json!(3.377));
}
