//! The files of nfdump's collectors.

use std::process::Command;

use crate::common::wire::START;
use crate::common::{Outcome, Scratch, piped};
use crate::rows;

const ROW: &str = "00:10,10.0.0.9,10.0.0.2,40000,443,6,12,1200";
const CLIENT: (u32, u16) = (0x0a00_0009, 40_000);
const SERVER: (u32, u16) = (0x0a00_0002, 443);

/// Little-endian numbers, each with its length in bytes.
fn numbers(values: &[(u64, usize)]) -> Vec<u8> {
    values
        .iter()
        .flat_map(|&(value, length)| value.to_le_bytes().into_iter().take(length))
        .collect()
}

fn item(kind: u64, body: &[u8]) -> Vec<u8> {
    [&numbers(&[(kind, 2), (4 + body.len() as u64, 2)]), body].concat()
}

fn block(kind: u64, records: usize, body: &[u8]) -> Vec<u8> {
    [&numbers(&[(records as u64, 4), (body.len() as u64, 4), (kind, 2), (0, 2)]), body].concat()
}

/// One direction in the layout of nfdump 1.7.
fn direction((src, src_port): (u32, u16), (dst, dst_port): (u32, u16), packets: u64) -> Vec<u8> {
    let start = 1000 * u64::from(START + 10);
    let counts = [start, start + 2000, 0, packets, 100 * packets].map(|value| (value, 8));
    let transport = [(src_port.into(), 2), (dst_port.into(), 2), (6, 1), (0x1b, 1), (0, 2)];
    let generic = item(1, &[numbers(&counts), numbers(&transport)].concat());
    let hosts = item(2, &numbers(&[(src.into(), 4), (dst.into(), 4)]));
    item(11, &[numbers(&[(2, 2), (0, 2), (1, 2), (0, 1), (9, 1)]), generic, hosts].concat())
}

fn layout2(compression: u64, blocks: &[Vec<u8>]) -> Vec<u8> {
    let header = [(0xa50c, 2), (2, 2), (0x0107_0100, 4), (0, 8), (compression, 1), (0, 7), (0, 8)];
    let sizes = [(1 << 20, 4), (blocks.len() as u64, 4)];
    [numbers(&header), numbers(&sizes), blocks.concat()].concat()
}

/// Both directions in one record of nfdump 1.6, behind an extension for the interfaces.
fn layout1() -> Vec<u8> {
    let map = item(2, &numbers(&[0, 16, 4, 14, 17, 0].map(|word| (word, 2))));
    let start = u64::from(START + 10);
    let head =
        [(0, 2), (0, 2), (0, 4), (start, 4), (start + 2, 4), (0, 1), (0x1b, 1), (6, 1), (0, 1)];
    let ends = [
        (CLIENT.1.into(), 2),
        (SERVER.1.into(), 2),
        (0, 4),
        (CLIENT.0.into(), 4),
        (SERVER.0.into(), 4),
    ];
    let counts = [(5, 4), (500, 4), (0, 4), (7, 4), (700, 8)];
    let flow = item(10, &[numbers(&head), numbers(&ends), numbers(&counts)].concat());
    let header = numbers(&[(0xa50c, 2), (1, 2), (0, 4), (1, 4)]);
    [header, vec![0; 264], block(2, 2, &[map, flow].concat())].concat()
}

fn both_directions() -> Vec<u8> {
    [direction(SERVER, CLIENT, 7), direction(CLIENT, SERVER, 5)].concat()
}

/// One connection in each layout, and in each compression that can be written here.
pub(crate) fn samples() -> Vec<Vec<u8>> {
    let records = both_directions();
    let mut bzip2 = Vec::new();
    let mut encoder = bzip2::read::BzEncoder::new(&records[..], bzip2::Compression::fast());
    std::io::copy(&mut encoder, &mut bzip2).unwrap();
    // LZO for a run of literal bytes, and its end.
    let lzo = [&[17 + records.len() as u8][..], &records, &[0x11, 0, 0]].concat();
    let lz4 = [&[0xf0, records.len() as u8 - 15][..], &records].concat();
    let zstd = zstd::encode_all(&records[..], 1).unwrap();
    let packed = (0..).zip([records, lzo, bzip2, lz4, zstd]);
    packed.map(|(way, body)| layout2(way, &[block(3, 2, &body)])).chain([layout1()]).collect()
}

#[test]
fn every_layout_and_compression_gives_the_same_flow() {
    for (index, file) in samples().iter().enumerate() {
        assert_eq!(rows(file, &[]), [ROW], "sample {index}");
    }
}

#[test]
fn damaged_block_is_named_and_costs_only_itself() {
    let good = block(3, 2, &zstd::encode_all(&both_directions()[..], 1).unwrap());
    let file = layout2(4, &[block(3, 1, b"not zstd"), good.clone(), good[..20].to_vec()]);
    let outcome =
        piped(&["flows", "-"], file).ends(1, &["block 1: the file is damaged", "block 3: "]);
    assert_eq!(crate::shortened(&outcome.stdout), [ROW]);
    piped(&["flows", "-"], layout2(9, &[good])).ends(1, &["nfdump -r FILE -o csv"]);
}

#[test]
#[ignore = "needs nfdump: make test-all"]
fn files_that_nfdump_has_rewritten_give_the_same_flow() {
    let scratch = Scratch::new();
    for original in [samples().remove(0), layout1()] {
        let (from, to) = (scratch.file("original", original), scratch.path("rewritten"));
        for compression in [&[][..], &["-z"], &["-y"], &["-j"]] {
            Outcome::of(
                Command::new("nfdump").args(["-r", &from, "-w", &to]).args(compression),
                b"",
            )
            .ok();
            assert_eq!(rows(&std::fs::read(&to).unwrap(), &[]), [ROW], "{compression:?}");
        }
    }
}
