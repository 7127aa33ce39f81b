//! Windows Firewall's `pfirewall.log`: a line for each connection that it allows, and for each
//! packet that it drops. `#Fields:` names the columns, and times are local.

use jiff::tz::Offset;

use super::calendar::Calendar;
use super::header::Header;
use super::product::{Entry, Firewall};
use super::words::{Pairs, find, words};
use crate::ingest::log::Fault;
use crate::ingest::log::five_tuple::{Cells, FiveTuple, no_flow, number};
use crate::ingest::log::logged_packet::LoggedPacket;
use crate::ingest::text::values::parse_flags;
use crate::model::Reason;

const USUAL_FIELDS: &[u8] =
    b"date time action protocol src-ip dst-ip src-port dst-port size tcpflags \
                              tcpsyn tcpack tcpwin icmptype icmpcode info path pid";
/// `OPEN` and `CLOSE` are those of Windows XP and Server 2003.
const ACTIONS: [&str; 6] =
    [" ALLOW ", " DROP ", " OPEN ", " OPEN-INBOUND ", " CLOSE ", " INFO-EVENTS-LOST "];
/// The date and time before the action, with a 0 for each digit.
const TIME_SHAPE: &[u8] = b"0000-00-00 00:00:00";

pub(super) struct WindowsFirewall {
    fields: Vec<u8>,
    /// `None` for local time.
    offset: Option<Offset>,
}

impl WindowsFirewall {
    pub(super) fn new() -> Self {
        Self { fields: USUAL_FIELDS.to_vec(), offset: None }
    }

    /// Returns whether the line is surely one of this log's header.
    fn read_header(&mut self, line: &[u8]) -> bool {
        if let Some(zone) = line.strip_prefix(b"#Time Format:") {
            self.offset = matches!(zone.trim_ascii(), b"UTC" | b"GMT").then_some(Offset::UTC);
        }
        let fields = line
            .strip_prefix(b"#Fields:")
            .filter(|fields| find(fields, "action protocol src-ip").is_some());
        if let Some(fields) = fields {
            self.fields = fields.to_vec();
        }
        fields.is_some() || line.starts_with(b"#Software: Microsoft Windows Firewall")
    }

    fn entry(
        &self,
        row: &[u8],
        host: &str,
        calendar: &Calendar,
        cells: &mut Cells,
    ) -> Result<Entry, Fault> {
        let pairs: Pairs<'_> = words(&self.fields).zip(words(row)).collect();
        if matches!(pairs.get("action"), b"CLOSE" | b"INFO-EVENTS-LOST") {
            return Err(no_flow(row));
        }
        let time = &row[..TIME_SHAPE.len()];
        let time = (calendar.parse("%Y-%m-%d %H:%M:%S", time, self.offset))
            .ok_or_else(|| Fault::new(Reason::BadTime, "time", time))?;
        let ends = FiveTuple {
            src: pairs.get("src-ip"),
            dst: pairs.get("dst-ip"),
            src_port: pairs.get("src-port"),
            dst_port: pairs.get("dst-port"),
            protocol: pairs.get("protocol"),
        };
        let packet = LoggedPacket {
            is_blocked: pairs.get("action") == b"DROP",
            tcp_flags: parse_flags(pairs.get("tcpflags")),
            icmp_type: number(pairs.get("icmptype")),
            length: cells.count("bytes", pairs.get("size")).filter(|&size| size > 0),
        };
        Ok(Entry::new(packet.describe(ends.record(time, cells)?), time, host.as_bytes()))
    }
}

impl Firewall for WindowsFirewall {
    fn read(
        &mut self,
        line: &[u8],
        calendar: &mut Calendar,
        cells: &mut Cells,
    ) -> Option<Result<Entry, Fault>> {
        if line.starts_with(b"#") {
            return self.read_header(line).then(|| Err(Fault::new(Reason::Comment, "row", line)));
        }
        let action = memchr::memchr_iter(b' ', line)
            .find(|&at| ACTIONS.iter().any(|action| line[at..].starts_with(action.as_bytes())))?;
        let (header, row) = line.split_at(action.checked_sub(TIME_SHAPE.len())?);
        let fits =
            |(byte, shape): (&u8, &u8)| byte == shape || (*shape == b'0' && byte.is_ascii_digit());
        // The protocol stands between the action and the first address.
        let has_protocol =
            words(row).nth(3).is_some_and(|word| !word.contains(&b'.') && !word.contains(&b':'));
        if !row.iter().zip(TIME_SHAPE).all(fits) || !has_protocol {
            return None;
        }
        Some(self.entry(row, Header::of_firewall(header)?.host, calendar, cells))
    }
}
