//! Capture files, and flow export read from them, through the real binary.
#![cfg(test)]

#[path = "../common/mod.rs"]
mod common;
mod connections;
mod damage;
mod exported;
mod files;
mod layers;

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
