//! Capture files, and flow export read from them, through the real binary.
#![cfg(test)]

#[path = "../common/mod.rs"]
mod common;
mod connections;
mod damage;
mod exported;
mod files;
mod layers;
mod meaning;
mod nfcapd;
mod outcomes;

/// The rows that `flows` prints, with times shortened to the minute and second after the start.
fn rows(capture: &[u8], flags: &[&str]) -> Vec<String> {
    shortened(&common::piped(&[&["flows", "-", "--strict"], flags].concat(), capture).ok())
}

fn shortened(printed: &str) -> Vec<String> {
    printed
        .lines()
        .skip(1)
        .map(|row| row.replace("2025-01-06T06:", "").replace("Z,", ","))
        .collect()
}

/// The rows of `flows --wide`, each as `source > destination outcome packets/packets duration`.
/// The packets are those from the source and to it, and `?` is unknown.
fn briefly(printed: &str) -> Vec<String> {
    let brief = |row: &str| {
        let cells =
            Vec::from_iter(row.split(',').map(|cell| if cell.is_empty() { "?" } else { cell }));
        let duration =
            cells[8].parse::<f64>().map_or("?".to_owned(), |seconds| format!("{seconds}s"));
        format!("{} > {} {} {}/{} {duration}", cells[1], cells[2], cells[9], cells[10], cells[11])
    };
    printed.lines().skip(1).map(brief).collect()
}
