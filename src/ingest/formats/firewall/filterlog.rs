//! The `filterlog` of pfSense and OPNsense: one packet a line, in fields between commas.
//!
//! The first nine fields are the rule and its verdict. Those of the IP header follow, which differ
//! between IPv4 and IPv6, and then those of the protocol.

use std::collections::VecDeque;
use std::net::IpAddr;

use super::calendar::Calendar;
use super::header::Header;
use super::product::{Entry, Firewall};
use super::words::word_start;
use crate::ingest::log::Fault;
use crate::ingest::log::five_tuple::{Cells, FiveTuple, number};
use crate::ingest::log::logged_packet::LoggedPacket;
use crate::ingest::text::values::parse_flags;
use crate::model::protocol::{ICMP, TCP};
use crate::model::{Flow, Reason, Record, Time};

const ACTION: usize = 6;
const DIRECTION: usize = 7;
const IP_VERSION: usize = 8;
/// The identification of IPv4, and its fragment offset.
const ID: usize = 12;
const OFFSET: usize = 13;
/// In both versions, the protocol's number is followed by the length, the source and the
/// destination, with the protocol's name between them in IPv4.
const PROTOCOL_V4: usize = 15;
const LENGTH_V4: usize = 17;
const PROTOCOL_V6: usize = 13;
const LENGTH_V6: usize = 14;
/// The length of IPv6 leaves out its header.
const IPV6_HEADER: u64 = 40;
/// The packets that may come in between one packet's coming in and its going out.
const IN_TRANSIT: usize = 16;

#[derive(Default)]
pub(super) struct Filterlog {
    /// The last IPv4 packets that were passed in.
    arrivals: VecDeque<Arrival>,
}

struct Arrival {
    marks: Marks,
    src: IpAddr,
    src_port: Option<u16>,
}

/// What a source NAT leaves unchanged in a packet.
#[derive(PartialEq)]
struct Marks {
    dst: IpAddr,
    dst_port: Option<u16>,
    id: Option<u64>,
    tcp_sequence: Option<u64>,
}

impl Firewall for Filterlog {
    fn read(
        &mut self,
        line: &[u8],
        calendar: &mut Calendar,
        cells: &mut Cells,
    ) -> Option<Result<Entry, Fault>> {
        let direction = memchr::memchr_iter(b',', line).find(|&at| {
            let marks: [&[u8]; 4] = [b",in,4,", b",out,4,", b",in,6,", b",out,6,"];
            marks.iter().any(|mark| line[at..].starts_with(mark))
        })?;
        // An interface or a rule's name may hold a space, but the rule's number does not.
        let mut commas = memchr::memrchr_iter(b',', &line[..direction]);
        let start = word_start(line, commas.nth(ACTION - 1)?);
        let header = Header::of_firewall(&line[..start])?;
        let fields = Vec::from_iter(line[start..].split(|&byte| byte == b','));
        Some(calendar.time_of(&header, line).and_then(|time| {
            let record = self
                .packet(&fields, time, cells)?
                .ok_or_else(|| Fault::new(Reason::Repeated, "row", line))?;
            Ok(Entry::new(record, time, header.host.as_bytes()))
        }))
    }
}

impl Filterlog {
    /// `None` for a line that only repeats another.
    fn packet(
        &mut self,
        fields: &[&[u8]],
        time: Time,
        cells: &mut Cells,
    ) -> Result<Option<Record>, Fault> {
        let field = |index: usize| fields.get(index).copied().unwrap_or_default();
        let is_v4 = field(IP_VERSION) == b"4";
        let is_translation = matches!(field(ACTION), b"rdr" | b"nat" | b"binat");
        if is_translation || (is_v4 && number::<u64>(field(OFFSET)) > Some(0)) {
            return Ok(None);
        }
        let (protocol, length) =
            if is_v4 { (PROTOCOL_V4, LENGTH_V4) } else { (PROTOCOL_V6, LENGTH_V6) };
        let [length, src, dst, src_port, dst_port, _data_length, flags, sequence] =
            std::array::from_fn(|index| field(length + index));
        let mut record = FiveTuple { src, dst, src_port, dst_port, protocol: field(protocol) }
            .record(time, cells)?;
        let packet = LoggedPacket {
            is_blocked: matches!(field(ACTION), b"block" | b"reject" | b"drop"),
            tcp_flags: if record.flow.protocol == Some(TCP) { parse_flags(flags) } else { 0 },
            // The kind of an ICMP message stands where a port would.
            icmp_type: icmp_type(src_port).filter(|_| record.flow.protocol == Some(ICMP)),
            length: cells
                .count("bytes", length)
                .map(|length| length.saturating_add(if is_v4 { 0 } else { IPV6_HEADER })),
        };
        if is_v4 && !packet.is_blocked {
            let Flow { dst, dst_port, .. } = record.flow;
            let marks = Marks {
                dst,
                dst_port,
                id: number::<u64>(field(ID)),
                tcp_sequence: number::<u64>(sequence),
            };
            self.undo_nat(&mut record.flow, marks, field(DIRECTION) == b"in");
        }
        Ok(Some(packet.describe(record)))
    }

    /// A packet can be logged as it comes in, and again as it goes out with the firewall's address.
    /// The second is given its real source, and so becomes part of the same connection.
    fn undo_nat(&mut self, flow: &mut Flow, marks: Marks, is_coming_in: bool) {
        if is_coming_in {
            self.arrivals.truncate(IN_TRANSIT - 1);
            self.arrivals.push_front(Arrival { marks, src: flow.src, src_port: flow.src_port });
        } else if let Some(index) = self.arrivals.iter().position(|arrival| arrival.marks == marks)
            && let Some(arrival) = self.arrivals.remove(index)
        {
            flow.src = arrival.src;
            flow.src_port = arrival.src_port;
        }
    }
}

/// OPNsense names no type.
fn icmp_type(name: &[u8]) -> Option<u8> {
    Some(match name {
        b"reply" => 0,
        b"unreach" | b"unreachport" | b"unreachproto" | b"needfrag" => 3,
        b"redirect" => 5,
        b"request" => 8,
        b"timexceed" | b"timeexceed" => 11,
        b"paramprob" => 12,
        b"tstamp" => 13,
        b"tstampreply" => 14,
        b"maskreply" => 18,
        _ => return None,
    })
}
