//! A record in the sort's temporary file, which never outlives the process.

use std::io::{self, BufRead, Write};
use std::net::IpAddr;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::model::{Flow, Locality, Outcome, Record, Scope, Time, Volume};

/// Room for every field at its longest. A label of 128 bytes may have grown threefold as UTF-8.
const LONGEST_RECORD: usize = 640;
const OUTCOMES: [Outcome; 3] = [Outcome::Answered, Outcome::Refused, Outcome::Unanswered];

/// What is left of a record once it has passed the flow table.
#[derive(Serialize, Deserialize)]
struct Spilled<'a> {
    time: i64,
    src: IpAddr,
    dst: IpAddr,
    src_port: Option<u16>,
    dst_port: Option<u16>,
    protocol: Option<u8>,
    packets: Option<u64>,
    bytes: Option<u64>,
    weight: f64,
    /// Its place in [`OUTCOMES`].
    outcome: Option<usize>,
    duration: Option<u64>,
    src_packets: Option<u64>,
    src_bytes: Option<u64>,
    dst_packets: Option<u64>,
    dst_bytes: Option<u64>,
    is_src_local: Option<bool>,
    is_dst_local: Option<bool>,
    is_continuation: bool,
    count: u32,
    lasted: i64,
    label: Option<&'a str>,
    is_name: bool,
}

pub(super) fn write(out: &mut impl Write, record: &Record) -> io::Result<()> {
    let flow = &record.flow;
    let spilled = Spilled {
        time: flow.time.unix_micros(),
        src: flow.src,
        dst: flow.dst,
        src_port: flow.src_port,
        dst_port: flow.dst_port,
        protocol: flow.protocol,
        packets: flow.packets,
        bytes: flow.bytes,
        weight: flow.weight,
        outcome: OUTCOMES.iter().position(|&outcome| Some(outcome) == flow.outcome),
        duration: flow.duration.get(),
        src_packets: flow.src_packets(),
        src_bytes: flow.src_bytes(),
        dst_packets: flow.dst_packets(),
        dst_bytes: flow.dst_bytes(),
        is_src_local: flow.locality.src,
        is_dst_local: flow.locality.dst,
        is_continuation: flow.is_continuation,
        count: record.count,
        lasted: record.lasted,
        label: record.label.as_deref().map(String::as_str),
        is_name: record.is_name(),
    };
    let mut buffer = [0; LONGEST_RECORD];
    let bytes = postcard::to_slice(&spilled, &mut buffer).map_err(io::Error::other)?;
    out.write_all(&(bytes.len() as u16).to_le_bytes())?;
    out.write_all(bytes)
}

/// `None` at the end.
pub(super) fn read(input: &mut impl BufRead) -> io::Result<Option<Record>> {
    if input.fill_buf()?.is_empty() {
        return Ok(None);
    }
    let mut length = [0; 2];
    input.read_exact(&mut length)?;
    let mut buffer = [0; LONGEST_RECORD];
    let bytes = buffer.get_mut(..usize::from(u16::from_le_bytes(length)));
    let bytes = bytes.ok_or(io::ErrorKind::InvalidData)?;
    input.read_exact(bytes)?;
    let spilled: Spilled<'_> = postcard::from_bytes(bytes).map_err(io::Error::other)?;
    let flow = Flow {
        src_port: spilled.src_port,
        dst_port: spilled.dst_port,
        protocol: spilled.protocol,
        packets: spilled.packets,
        bytes: spilled.bytes,
        weight: spilled.weight,
        outcome: spilled.outcome.and_then(|place| OUTCOMES.get(place).copied()),
        duration: spilled.duration.into(),
        sent: Volume { packets: spilled.src_packets.into(), bytes: spilled.src_bytes.into() },
        received: Volume { packets: spilled.dst_packets.into(), bytes: spilled.dst_bytes.into() },
        locality: Locality { src: spilled.is_src_local, dst: spilled.is_dst_local },
        is_continuation: spilled.is_continuation,
        ..Flow::new(Time::at(spilled.time), spilled.src, spilled.dst)
    };
    let mut record = Record {
        label: spilled.label.map(|label| Arc::new(label.to_owned())),
        count: spilled.count,
        lasted: spilled.lasted,
        ..Record::from(flow)
    };
    if spilled.is_name {
        record.seen.scope = Scope::Name;
    }
    Ok(Some(record))
}
