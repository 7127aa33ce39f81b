use std::io::{Cursor, Read, Write};
use std::process::{Command, Stdio};

use flate2::write::GzEncoder;
use zip::write::SimpleFileOptions;

use crate::common::{BINARY, Scratch, piped, project_file, read, salient};

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

fn zip(method: zip::CompressionMethod, members: &[(&str, &str)]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in members {
        writer.start_file(*name, SimpleFileOptions::default().compression_method(method)).unwrap();
        writer.write_all(text.as_bytes()).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

/// A row for each of these seconds.
fn log(seconds: impl Iterator<Item = u64>) -> String {
    seconds.map(|second| format!("10.0.0.1,10.0.0.2,{}\n", 1_700_000_000 + second)).collect()
}

#[test]
fn every_compression_is_read_in_several_members_from_a_file_or_a_pipe() {
    fn all(mut packed: impl Read) -> Vec<u8> {
        let mut bytes = Vec::new();
        packed.read_to_end(&mut bytes).unwrap();
        bytes
    }
    type Packer = fn(&[u8]) -> Vec<u8>;
    let packers: [Packer; 4] = [
        |text| zstd::encode_all(text, 3).unwrap(),
        |text| all(liblzma::read::XzEncoder::new(text, 6)),
        |text| all(bzip2::read::BzEncoder::new(text, bzip2::Compression::fast())),
        |text| zstd::encode_all(&*gzip(std::str::from_utf8(text).unwrap()), 1).unwrap(),
    ];
    let (scratch, text) = (Scratch::new(), log(0..20_000));
    let expected = piped(&["flows", "-"], &text).ok();
    for pack in packers {
        let packed = [pack(&text.as_bytes()[..1000]), pack(&text.as_bytes()[1000..])].concat();
        assert_eq!(piped(&["flows", "-"], &packed).ok(), expected);
        assert_eq!(salient(&["flows", &scratch.file("log", &packed)]).ok(), expected);
        let cut =
            piped(&["flows", "-"], &packed[..packed.len() - 40]).ends(1, &["damaged or cut short"]);
        assert!(cut.stdout.lines().count() > 10 && expected.starts_with(&cut.stdout));
    }
    let archive = zip(
        zip::CompressionMethod::Deflated,
        &[("b.csv", &log(500..20_000)), ("a.csv", &log(0..500))],
    );
    assert_eq!(piped(&["flows", "-"], archive).ok(), expected);
}

#[test]
fn gzip_and_zip_are_known_by_content() {
    let (scratch, plain) = (Scratch::new(), read(project_file("fixtures/flows.csv")));
    let members = [("data/flows.csv", &plain[..]), ("__MACOSX/data/._flows.csv", "\0\x05")];
    let two_members = [gzip(&plain[..100]), gzip(&plain[100..])].concat();
    assert_eq!(piped(&["flows", "-"], &two_members).ok(), plain);
    for packed in [
        two_members,
        zip(zip::CompressionMethod::Deflated, &members),
        zip(zip::CompressionMethod::Stored, &members),
    ] {
        assert_eq!(salient(&["flows", "--strict", &scratch.file("nameless", packed)]).ok(), plain);
    }
}

#[test]
fn damaged_file_keeps_what_came_before_and_fails() {
    let (scratch, text) = (Scratch::new(), log(0..20_000));
    let packed = gzip(&text);
    let cut = salient(&["flows", &scratch.file("cut.gz", &packed[..packed.len() / 2])]);
    let kept = cut.ends(1, &["cut.gz, line ", "damaged or cut short"]).stdout;
    assert!(kept.lines().count() > 5000 && piped(&["flows", "-"], &text).ok().starts_with(&kept));

    let mut archive = zip(zip::CompressionMethod::Stored, &[("a.csv", &text)]);
    archive[5000] ^= 1;
    salient(&["flows", &scratch.file("bad.zip", archive)]).ends(1, &["bad.zip/a.csv", "checksum"]);
}

#[test]
fn folder_is_merged_by_time_and_strangers_are_passed_over() {
    let scratch = Scratch::new();
    scratch.file("logs/a.csv", log(200..300));
    scratch.file("logs/old/z.gz", gzip(&log((0..200).step_by(2))));
    scratch.file("logs/m.csv", log((1..200).step_by(2)));
    scratch.file("logs/empty.csv", "");
    let readme = scratch.file("logs/README", "These are our logs.\n");
    let merged = salient(&["flows", &scratch.path("logs")]).ends(0, &["README", "ignored 1 file"]);
    assert_eq!(merged.stdout, piped(&["flows", "-"], log(0..300)).ok());

    let named = salient(&["flows", &readme, &scratch.path("logs/a.csv")]).ends(1, &["README"]);
    assert_eq!(named.stdout.lines().count(), 101);
}

#[test]
fn wild_timestamp_does_not_hold_its_file_back() {
    let scratch = Scratch::new();
    scratch.file("a.csv", log([900_000_000].into_iter().chain(0..1000)));
    scratch.file("b.csv", log(0..1000));
    salient(&["replay", &scratch.path("")]).ends(0, &["left out 1 record: 1 future"]);
}

#[test]
fn closed_pipe_is_success() {
    let scratch = Scratch::new();
    let mut command = Command::new(BINARY);
    command.args(["flows", &scratch.file("long.csv", log(0..100_000))]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
}
