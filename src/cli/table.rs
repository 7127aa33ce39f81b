//! Plain-text tables and sparklines.

use std::fmt;
use std::sync::Arc;

use crate::model::Alert;

/// Columns of text. Those whose title begins with `>` are aligned right.
pub(super) struct Table {
    right: Vec<bool>,
    rows: Vec<Vec<String>>,
}

impl Table {
    pub(super) fn new(titles: &[&str]) -> Self {
        Self {
            right: titles.iter().map(|title| title.starts_with('>')).collect(),
            rows: vec![
                titles.iter().map(|title| title.trim_start_matches('>').to_owned()).collect(),
            ],
        }
    }

    pub(super) fn row(&mut self, cells: impl IntoIterator<Item = String>) {
        self.rows.push(cells.into_iter().map(|cell| printable(&cell)).collect());
    }
}

impl fmt::Display for Table {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = |column: usize| {
            self.rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0)
        };
        let widths: Vec<usize> = (0..self.right.len()).map(width).collect();
        for row in &self.rows {
            let cells =
                row.iter().zip(&widths).zip(&self.right).map(
                    |((cell, &width), right)| match right {
                        true => format!("{cell:>width$}"),
                        false => format!("{cell:width$}"),
                    },
                );
            writeln!(formatter, "{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
        }
        Ok(())
    }
}

/// Alerts and leads, numbered in the order given.
pub(super) fn ranking<'a>(findings: impl Iterator<Item = &'a Arc<Alert>>) -> Table {
    let mut table = Table::new(&[">Rank", "Level", "Behaviour", "Since", "Summary"]);
    for (rank, one) in (1_usize..).zip(findings) {
        let level = if one.strength() < 1.0 { "lead" } else { one.severity.name() };
        table.row([
            rank.to_string(),
            level.to_owned(),
            one.behaviour.name().to_owned(),
            one.since.to_string(),
            one.summary.clone(),
        ]);
    }
    table
}

/// Input text with its control and direction characters spelled out, so it cannot steer a terminal.
pub(super) fn printable(text: &str) -> String {
    let steers =
        |c: char| c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text.chars()
        .map(|c| if steers(c) { c.escape_default().to_string() } else { c.to_string() })
        .collect()
}

/// The first few of `total` names, and how many more there are.
pub(super) fn some_of(
    names: impl IntoIterator<Item = impl fmt::Display>,
    shown: usize,
    total: usize,
) -> String {
    let names: Vec<String> = names.into_iter().take(shown).map(|name| name.to_string()).collect();
    match total.saturating_sub(names.len()) {
        0 => names.join(", "),
        more => format!("{} and {more} more", names.join(", ")),
    }
}

/// The peaks of `values` in at most `width` characters.
pub(super) fn sparkline(values: &[f64], width: usize) -> String {
    const BARS: [char; 9] = ['·', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
    let peak = |values: &[f64]| values.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    let (top, width) = (peak(values), width.min(values.len()));
    let part = |i: usize| &values[i * values.len() / width..(i + 1) * values.len() / width];
    (0..width).map(|i| BARS[(peak(part(i)) / top * 8.0).round() as usize]).collect()
}
