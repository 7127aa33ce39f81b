//! The flow records of nfdump 1.6: a fixed part, and extensions that an earlier *map* lists.

use foldhash::HashMap;

use super::bytes::Bytes;
use super::stored::Stored;
use crate::ingest::export::fields::Counts;

/// Up to nfdump 1.6.10 or so, a flow record had a shorter header.
pub(super) const OLD_FLOW_RECORD: u16 = 1;
pub(super) const MAP_RECORD: u16 = 2;
pub(super) const FLOW_RECORD: u16 = 10;

const IPV6: u8 = 0x01;
const WIDE_PACKETS: u8 = 0x02;
const WIDE_BYTES: u8 = 0x04;
const SAMPLED: u8 = 0x80;

/// The extensions that hold the outgoing counts, in four bytes and in eight.
const OUT_PACKETS: [u16; 2] = [14, 15];
const OUT_BYTES: [u16; 2] = [16, 17];

/// The length of an extension, for those that can stand before the outgoing counts.
fn length_of(extension: u16) -> Option<usize> {
    match extension {
        4 | 6 | 8 | 9 | 11 | 13 | 14 | 16 | 18 | 23 | 25 => Some(4),
        5 | 7 | 15 | 17 | 19 | 26 | 27 => Some(8),
        10 | 12 | 20 | 21 | 24 => Some(16),
        22 => Some(40),
        _ => None,
    }
}

/// Where a count stands among the extensions.
#[derive(Clone, Copy)]
struct Place {
    offset: usize,
    is_wide: bool,
}

impl Place {
    fn read(self, bytes: Bytes<'_>) -> Option<u64> {
        if self.is_wide { bytes.u64(self.offset) } else { bytes.u32(self.offset).map(u64::from) }
    }

    fn end(self) -> usize {
        self.offset + if self.is_wide { 8 } else { 4 }
    }
}

#[derive(Clone, Copy, Default)]
struct Map {
    out_packets: Option<Place>,
    out_bytes: Option<Place>,
}

/// By their 16-bit numbers.
#[derive(Default)]
pub(super) struct Maps(HashMap<u16, Map>);

impl Maps {
    pub(super) fn learn(&mut self, record: Bytes<'_>) {
        let Some(number) = record.u16(4) else { return };
        let (mut map, mut offset) = (Map::default(), 0);
        for extension in (8..).step_by(2).map_while(|at| record.u16(at)) {
            let Some(length) = length_of(extension) else { break };
            let place = Some(Place { offset, is_wide: length == 8 });
            if OUT_PACKETS.contains(&extension) {
                map.out_packets = place;
            } else if OUT_BYTES.contains(&extension) {
                map.out_bytes = place;
            }
            offset += length;
        }
        self.0.insert(number, map);
    }

    /// `None` if the record is too short.
    pub(super) fn read(&self, kind: u16, record: Bytes<'_>) -> Option<Stored> {
        let (flags, is_old) = (record.u8(4)?, kind == OLD_FLOW_RECORD);
        let millis = |seconds, millis| {
            Some(1000 * u64::from(record.u32(seconds)?) + u64::from(record.u16(millis)?))
        };
        let (hosts, is_v6) = (if is_old { 28 } else { 32 }, flags & IPV6 != 0);
        let offset = hosts + if is_v6 { 32 } else { 8 };
        let packets = Place { offset, is_wide: flags & WIDE_PACKETS != 0 };
        let bytes = Place { offset: packets.end(), is_wide: flags & WIDE_BYTES != 0 };
        let extensions = Bytes(record.0.get(bytes.end()..)?);
        let map = self.0.get(&record.u16(6)?).copied().unwrap_or_default();
        Some(Stored {
            exporter: if is_old { record.u8(5)?.into() } else { record.u16(28)? },
            is_sampled: flags & SAMPLED != 0,
            first: millis(12, 8)?,
            last: millis(16, 10)?,
            hosts: Some(record.hosts(hosts, is_v6)?),
            ports: [record.u16(24)?, record.u16(26)?],
            forwarding_status: record.u8(20)?,
            tcp_flags: record.u8(21)?,
            protocol: record.u8(22)?,
            incoming: Counts { packets: packets.read(record), bytes: bytes.read(record) },
            outgoing: Counts {
                packets: map.out_packets.and_then(|place| place.read(extensions)),
                bytes: map.out_bytes.and_then(|place| place.read(extensions)),
            },
            ..Stored::default()
        })
    }
}
