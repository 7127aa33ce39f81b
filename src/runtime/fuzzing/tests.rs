//! A short, seeded run of mutations through each target, which needs no fuzzer.
//!
//! `SALIENT_MUTATIONS` sets its length. With `SALIENT_CORPUS`, the seeds are also written to that
//! folder for `cargo fuzz`.

use std::io::Read;
use std::path::{Path, PathBuf};

use fastrand::Rng;

use super::stored::{STATE_SIGNATURE, reload};

const MUTATIONS: usize = 300;
/// Values at which numbers overflow, and text that parsers give a meaning to.
const TOKENS: [&[u8]; 18] = [
    b"\0\0\0\0",
    b"\xff\xff\xff\xff\xff\xff\xff\xff",
    b"\x7f\xff\xff\xff\xff\xff\xff\xff",
    b"\xff\xff\xff\xff\xff\xff\xff\x7f",
    b"\xff\xff",
    b"\x80",
    b"\xc0\x0c",
    b"18446744073709551615",
    b"9223372036854775807",
    b"99999999999",
    b"1e308",
    b"NaN",
    b"-",
    b"0",
    b"\"",
    b"\n",
    b"[{",
    "é\u{202e}".as_bytes(),
];

fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The files of `fuzz/seeds/TARGET`, among them those that once made it fail.
fn files_of(target: &str) -> Vec<Vec<u8>> {
    let entries = std::fs::read_dir(project("fuzz/seeds").join(target)).into_iter().flatten();
    let mut paths = Vec::from_iter(entries.map(|entry| entry.unwrap().path()));
    paths.sort();
    paths.iter().map(|path| std::fs::read(path).unwrap()).collect()
}

fn mutate(seed: &[u8], random: &mut Rng) -> Vec<u8> {
    let mut bytes = seed.to_vec();
    for _ in 0..random.usize(1..=4) {
        let start = random.usize(..=bytes.len());
        let until = |length: usize| start..bytes.len().min(start + length);
        let token = TOKENS[random.usize(..TOKENS.len())];
        let (replaced, new) = match random.u8(..16) {
            0 => (start..bytes.len(), Vec::new()),
            1 => (until(random.usize(1..16)), Vec::new()),
            2 => (until(0), bytes[until(random.usize(1..200))].to_vec()),
            3..7 => (until(token.len()), token.to_vec()),
            7..11 => {
                let digits = bytes[start..].iter().take_while(|byte| byte.is_ascii_digit());
                (until(digits.count()), token.to_vec())
            }
            _ => (until(1), vec![random.u8(..)]),
        };
        bytes.splice(replaced, new);
    }
    bytes
}

/// Runs the seeds of `name`, with `more`, and then mutations of them.
fn exercise(name: &str, target: fn(&[u8]) -> usize, more: Vec<Vec<u8>>) {
    let seeds = [files_of(name), more].concat();
    if let Some(corpus) = std::env::var_os("SALIENT_CORPUS") {
        let folder = Path::new(&corpus).join(name);
        std::fs::create_dir_all(&folder).unwrap();
        for (number, seed) in seeds.iter().enumerate() {
            std::fs::write(folder.join(format!("seed-{number}")), seed).unwrap();
        }
    }
    let is_accepted = |input: &[u8]| {
        let accepted = std::panic::catch_unwind(|| target(input)).unwrap_or_else(|_| {
            let kept = std::env::temp_dir().join(format!("salient-{name}-panic"));
            std::fs::write(&kept, input).unwrap();
            panic!("the input is in {}", kept.display());
        });
        accepted > 0
    };
    let sound = seeds.iter().filter(|seed| is_accepted(seed)).count();
    assert!(2 * sound > seeds.len(), "only {sound} of {} seeds are read", seeds.len());

    let count =
        std::env::var("SALIENT_MUTATIONS").map_or(MUTATIONS, |count| count.parse().unwrap());
    let mut random = Rng::with_seed(1);
    let mutations = seeds.iter().cycle().take(count).map(|seed| mutate(seed, &mut random));
    let accepted = mutations.filter(|input| is_accepted(input)).count();
    assert!(accepted > 0, "no mutation got past the first checks");
}

macro_rules! from_seed_files {
    ($($target:ident),*) => {$(
        #[test]
        fn $target() {
            exercise(stringify!($target), super::$target, Vec::new());
        }
    )*};
}

from_seed_files!(logs, times, packets, export, nfcapd, names, lists, owners, syslog);

#[test]
fn settings() {
    let documented = std::fs::read(project("config/salient.yaml")).unwrap();
    exercise("settings", super::settings, vec![documented]);
}

#[test]
fn state() {
    // The version is a little-endian word, of which the target takes the first byte.
    let unframed = |state: &[u8]| {
        let (version, body) = state[STATE_SIGNATURE.len()..].split_at(4);
        [&version[..1], body].concat()
    };
    let mut seeds = Vec::new();
    for path in ["daemon/state.gz", "collector/state.gz", "cluster/sensor-state.gz"] {
        let file = std::fs::File::open(project("fixtures/state-v1").join(path)).unwrap();
        let mut sealed = Vec::new();
        flate2::read::GzDecoder::new(file).read_to_end(&mut sealed).unwrap();
        let released = unframed(sealed.split_last_chunk::<4>().unwrap().0);
        seeds.extend([unframed(&reload(&released).unwrap()), released]);
    }
    exercise("state", super::state, seeds);
}

#[cfg(feature = "kafka")]
#[test]
fn messages() {
    let unframed =
        |message: &[u8]| [vec![message[2]], zstd::decode_all(&message[11..]).unwrap()].concat();
    let mut seeds = Vec::new();
    for path in ["parcel", "cluster/spool/00000000000000000000"] {
        let released = unframed(&std::fs::read(project("fixtures/state-v1").join(path)).unwrap());
        let current = super::stored::decode(&released).unwrap().encode().unwrap();
        seeds.extend([unframed(&current), released]);
    }
    exercise("messages", super::messages, seeds);
}
