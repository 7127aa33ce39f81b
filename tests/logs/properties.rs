//! Seeded properties that hold for every format, whatever the flows.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use salient::ingest::{Flow, InputError, Outcome, read_flows};

use crate::common::{Scratch, salient};
use crate::writers::{OTHERS, PLAIN, Row, WITH_OUTCOMES, Writer};

fn writers() -> impl Iterator<Item = &'static Writer> {
    OTHERS.iter().chain([&PLAIN])
}

fn read(bytes: &[u8]) -> Vec<Result<Flow, InputError>> {
    let scratch = Scratch::new();
    read_flows(&[scratch.file("log", bytes)]).unwrap().collect()
}

/// A reader of gzip stops at the end of each member, so this cuts the buffers there.
fn cut_at_random(log: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    let mut packed = Vec::new();
    let mut rest = log;
    while !rest.is_empty() {
        let longest = random.choice([3, 200, 70_000]).unwrap();
        let (piece, after) = rest.split_at(random.usize(1..=longest).min(rest.len()));
        let mut member = GzEncoder::new(&mut packed, Compression::none());
        member.write_all(piece).unwrap();
        member.finish().unwrap();
        rest = after;
    }
    packed
}

#[test]
fn flows_written_in_a_format_are_read_back_the_same() {
    let scratch = Scratch::new();
    for (seed, writer) in (0..).zip(writers()) {
        let rows = Row::random(200, &mut fastrand::Rng::with_seed(seed));
        let log = scratch.file("log", writer.write_rows(&rows));
        let printed = salient(&["flows", &log, "--wide", "--strict", "--slice", "24h"]).ok();
        let mut read =
            Vec::from_iter(printed.lines().skip(1).map(|line| Vec::from_iter(line.split(','))));
        read.sort_by_key(|cells| cells[3]);
        assert_eq!(read.len(), rows.len(), "{}", writer.name);
        for (cells, row) in read.iter().zip(&rows) {
            let written = row.as_wide_cells();
            assert_eq!(cells[..8], written[..8], "{}", writer.name);
            // CICFlowMeter counts payload, and takes these bytes for it.
            let is_judged = writer.name != "CICFlowMeter" || row.outcome == Outcome::Answered;
            for at in (8..14).filter(|&at| at != 9 || is_judged) {
                let may_lack = !WITH_OUTCOMES.contains(&writer.name) && cells[at].is_empty();
                assert!(
                    may_lack || cells[at] == written[at],
                    "{}: {cells:?} {written:?}",
                    writer.name
                );
            }
        }
    }
}

#[test]
fn where_the_buffers_are_cut_makes_no_difference() {
    for (seed, writer) in (100..).zip(writers()) {
        let mut random = fastrand::Rng::with_seed(seed);
        // Long enough to go on past the head, which is read in one piece.
        let sample = writer.write_rows(&Row::random(50, &mut random));
        let log = writer.write_rows(&Row::random(50 * 400_000 / sample.len(), &mut random));
        let log = log.replace('\n', random.choice(["\n", "\r\n"]).unwrap());
        let texts = |bytes: &[u8]| {
            Vec::from_iter(read(bytes).into_iter().map(|item| item.map_err(|error| error.line())))
        };
        let whole = texts(log.as_bytes());
        assert!(whole.iter().flatten().count() > 100, "{}", writer.name);
        assert!(texts(&cut_at_random(log.as_bytes(), &mut random)) == whole, "{}", writer.name);
    }
}

#[test]
fn every_row_is_accepted_or_counted_however_it_is_damaged() {
    for (seed, writer) in (200..).zip(writers()) {
        let mut random = fastrand::Rng::with_seed(seed);
        let log = writer.write_rows(&Row::random(300, &mut random));
        let sound = read(log.as_bytes());
        let mut lines = Vec::from_iter(log.lines().map(|line| line.as_bytes().to_vec()));
        // The first lines settle the format, and the last may be a summary.
        let damaged = 60..lines.len() - 4;
        for line in &mut lines[damaged] {
            let at = random.usize(1..line.len());
            match random.u8(..4) {
                0 => line[at] = *random.choice(b"x9.,:-/ \t{}\\\xff").unwrap(),
                1 => line.truncate(at),
                2 => _ = line.remove(at),
                _ => {}
            }
        }
        let items = read(&lines.join(&b'\n'));
        assert_eq!(items.len(), sound.len(), "{}", writer.name);
        let accepted = items.iter().flatten().count();
        assert!((20..sound.iter().flatten().count()).contains(&accepted), "{}", writer.name);
    }
}
