//! A part for people: as text, and as a section of a report.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::part::{Mode, Part, Pictures};
use crate::cli::table::{Table, some_of};

const RANGES_SHOWN: usize = 40;

/// Sorted numbers, like "1-9, 12".
fn ranges(numbers: &[usize]) -> String {
    let runs: Vec<&[usize]> = numbers.chunk_by(|a, b| a + 1 == *b).collect();
    let text = |run: &&[usize]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    };
    some_of(runs.iter().map(text), RANGES_SHOWN, runs.len())
}

fn modes<'p, 'a>(part: &'p Part<'a>) -> Vec<(&'static str, &'p Mode<'a>)> {
    match &part.columns {
        Some(columns) => vec![("Rows", &part.rows), ("Columns", columns)],
        None => vec![("Vertices", &part.rows)],
    }
}

fn facts(part: &Part<'_>) -> Vec<(String, String)> {
    let four = |[[a, b], [c, d]]: [[f64; 2]; 2]| format!("{a:.2}  {b:.2}  /  {c:.2}  {d:.2}");
    let [m, p, n] = part.shape;
    let [height, width] = part.corner_size;
    let mut facts = vec![
        ("Shape".to_owned(), format!("{m} × {p} × {n}")),
        ("Norm, and of the core".to_owned(), format!("{:.3}, {:.3}", part.norm, part.core_norm)),
    ];
    for (name, Mode { order, split, insignificant, .. }) in modes(part) {
        facts.push((
            name.to_owned(),
            format!("{split} and {}; {insignificant} insignificant", order.len() - split),
        ));
    }
    facts.push(("Norms of the blocks".to_owned(), four(part.block_norms)));
    facts.push((format!("Of the {height} × {width} corners"), four(part.corner_norms)));
    let groups = (1..).zip(&part.slice_groups).filter(|_| n > 1);
    facts.extend(
        groups.map(|(number, group)| {
            (format!("Slice group {number} ({})", group.len()), ranges(group))
        }),
    );
    facts
}

/// Each list's title, and its names.
fn lists<'p, 'a>(part: &'p Part<'a>) -> Vec<(String, &'p [&'a str])> {
    let of_mode = |(name, mode): (&str, &'p Mode<'a>)| {
        let own =
            [("first end", &mode.ends[0]), ("middle", &mode.middle), ("last end", &mode.ends[1])];
        own.map(|(place, names)| (format!("{name}, {place}"), &names[..]))
    };
    modes(part).into_iter().flat_map(of_mode).filter(|(_, names)| !names.is_empty()).collect()
}

pub(super) fn write_tables(out: &mut dyn Write, part: &Part<'_>) -> io::Result<()> {
    let mut figures = Table::new(&[&part.title(), ""]);
    facts(part).into_iter().for_each(|(name, value)| figures.row([format!("  {name}"), value]));
    let lists = lists(part);
    let mut names = Table::new(&lists.iter().map(|(title, _)| title.as_str()).collect::<Vec<_>>());
    for row in 0..lists.iter().map(|(_, names)| names.len()).max().unwrap_or(0) {
        names.row(
            lists.iter().map(|(_, names)| names.get(row).copied().unwrap_or_default().to_owned()),
        );
    }
    writeln!(out, "{figures}\n{names}")
}

pub(super) fn section(part: &Part<'_>) -> Value {
    let Pictures { spies, plots } = &part.pictures;
    json!({ "title": part.title(), "facts": facts(part), "spies": spies, "plots": plots, "lists": lists(part) })
}
