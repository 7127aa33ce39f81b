use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::common::{Scratch, piped, salient, strings};

/// Four cliques a, b, c and d of five. The first two are closely tied, and so are the last two,
/// which are busiest in the last two of four slices.
fn cliques() -> String {
    let mut rows = "src,dst,time,weight\n".to_owned();
    for (x, y, slice) in
        (0..20).flat_map(|x| (0..x).flat_map(move |y| (1..=4).map(move |slice| (x, y, slice))))
    {
        let weight = match (x / 5 == y / 5, x / 10 == y / 10) {
            (true, _) if (x < 10) == (slice <= 2) => 150,
            (true, _) => 100,
            (_, true) => 10,
            _ => 1,
        };
        let name = |vertex: usize| format!("{}{}", ["a", "b", "c", "d"][vertex / 5], vertex % 5);
        rows += &format!("{},{},{slice},{weight}\n", name(x), name(y));
    }
    rows
}

fn partition(flags: &[&str]) -> crate::common::Outcome {
    let own =
        ["partition", "-", "--labels", "--slice", "1s", "--weight", "count", "--normalize", "none"];
    piped(&[&own, flags].concat(), cliques())
}

/// The first letters on each side of the split.
fn sides(part: &Value) -> [String; 2] {
    let order = strings(&part["order"]);
    let halves: [&[&str]; 2] = order.split_at(part["split"].as_u64().unwrap() as usize).into();
    halves
        .map(|names| BTreeSet::from_iter(names.iter().map(|name| &name[..1])).into_iter().collect())
}

#[test]
fn depth_splits_the_parts_again_until_they_are_too_small() {
    let whole = partition(&["--depth", "2", "--json"]).json();
    assert_eq!(
        (sides(&whole), &whole["slice_groups"]),
        (["ab".into(), "cd".into()], &json!([[1, 2], [3, 4]]))
    );
    assert_eq!([sides(&whole["parts"][0]), sides(&whole["parts"][1])], [["a", "b"], ["c", "d"]]);
    assert_eq!(whole["block_norms"][0][1], 20.0);
    assert!(whole["parts"][0]["parts"].is_null());
    let deep = partition(&["--depth", "10"]).ok();
    assert!(deep.contains("Part 2.1.1") && deep.contains("Slice group 2 (2)"), "{deep}");
}

#[test]
fn chosen_slices_and_vertices_are_analysed_alone_under_their_own_numbers() {
    let scratch = Scratch::new();
    let names =
        ["c", "d"].map(|clique| (0..5).map(|i| format!("{clique}{i}\r\n")).collect::<String>());
    let list = scratch.file("list", names.concat() + "zz\n");
    let part = partition(&["--slices", "2,3-4", "--vertices", &list, "--json"])
        .ends(0, &["line 11: \"zz\" is not in the input"])
        .json();
    assert_eq!((sides(&part), &part["shape"]), (["c".into(), "d".into()], &json!([10, 10, 3])));
    assert_eq!(part["slice_groups"], json!([[2], [3, 4]]));
    partition(&["--slices", "3-5"]).ends(2, &["no slice 5; the input has 4"]);
    partition(&["--slices", "0"]).ends(2, &["a number from 1"]);
    partition(&["--vertices", &scratch.file("one", "a0")]).ends(1, &["nothing to partition"]);
}

/// Papers × authors × words × years, as FROSTT lays out the NeurIPS tensor. Authors 1 and 2 use
/// words 1 to 3, and authors 3 to 5 words 4 to 6.
fn papers() -> String {
    let cells = (1..=5).flat_map(|author| {
        (1..=6).flat_map(move |word| (1..=3).map(move |year| (author, word, year)))
    });
    let entries = cells.flat_map(|(author, word, year)| {
        let count = if (author <= 2) == (word <= 3) { 5 + author * year } else { 1 };
        [1, 2].map(|paper| format!("{} {author} {word} {year} {count}.000000\n", 2 * year + paper))
    });
    ["# counts\n".to_owned()].into_iter().chain(entries).collect()
}

#[test]
fn frostt_tensor_is_summed_to_three_modes_and_labelled() {
    let scratch = Scratch::new();
    let file = scratch.file("papers", papers() + "1 0 1 1 1\n1 1 1 1\n1 1 1 1 -1\n");
    let labels = [("authors", "a\na\nb1\nb2\nb3\n"), ("words", "x1\nx2\nx3\ny1\ny2\ny3")]
        .map(|(name, text)| scratch.file(name, text));
    let run =
        |flags: &[&str]| salient(&[&["partition", &file, "--directed", "--json"], flags].concat());
    let found = run(&["--modes", "2,3,4", "--mode-labels", &(labels.join(",") + ",-")])
        .ends(0, &["line 182: index (from 1)", "skipped 3 rows: 2 bad_number, 1 missing_field"])
        .json();
    assert_eq!(
        (&found["shape"], sides(&found), sides(&found["columns"])),
        (&json!([5, 6, 3]), ["b".into(), "a".into()], ["y".into(), "x".into()])
    );

    let raw = run(&["--modes", "2,3,4", "--normalize", "none"]).json();
    let squares = papers()
        .lines()
        .skip(1)
        .map(|line| line.rsplit(' ').next().unwrap().parse::<f64>().unwrap().powi(2))
        .sum::<f64>();
    assert!((raw["norm"].as_f64().unwrap() - (2.0 * squares).sqrt()).abs() < 1e-9);
    run(&[]).ends(1, &["has 4 modes", "--modes"]);
    run(&["--modes", "2,3,5"]).ends(1, &["has 4 modes"]);
    run(&["--modes", "2,2,3"]).ends(2, &["three different modes"]);
    run(&["--modes", "2,3,4", "--strict"]).ends(1, &["line 182"]);
    run(&["--modes", "3,2,4", "--mode-labels", &labels[0]])
        .ends(1, &["has 5 lines, and so no label for index 6"]);
    run(&["--modes", "2,3,4", "--mode-labels", &scratch.file("latin", b"a\nbj\xf6rn\n")])
        .ends(1, &["latin, line 2", "save the file as UTF-8"]);
    assert_eq!(
        piped(&["expand", "-", "--modes", "2,3,4", "--json"], papers()).json()["shape"],
        json!([6, 6, 3])
    );
}
