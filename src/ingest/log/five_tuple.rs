//! The addresses, ports, protocol and counts of a flow, for formats that are not tables.

use super::output::{Fault, Output};
use crate::ingest::text::values::{parse_count, parse_endpoint, parse_port, parse_protocol};
use crate::model::protocol::has_ports;
use crate::model::{Flow, Reason, Record, Time, Volume};

/// Each part as the log spells it, or empty. An address may have its port attached.
#[derive(Default)]
pub(in crate::ingest) struct FiveTuple<'a> {
    pub(in crate::ingest) src: &'a [u8],
    pub(in crate::ingest) dst: &'a [u8],
    pub(in crate::ingest) src_port: &'a [u8],
    pub(in crate::ingest) dst_port: &'a [u8],
    pub(in crate::ingest) protocol: &'a [u8],
}

impl<'a> FiveTuple<'a> {
    /// Takes the host behind a destination NAT, such as a forwarded port, for the destination.
    /// Where there is no NAT, logs leave these empty or write zeros.
    pub(in crate::ingest) fn behind_nat(mut self, address: &'a [u8], port: &'a [u8]) -> Self {
        if parse_endpoint(address).is_some_and(|(address, _)| !address.is_unspecified()) {
            self.dst = address;
            if number::<u16>(port) > Some(0) {
                self.dst_port = port;
            }
        }
        self
    }

    /// A flow that begins at `time`.
    pub(in crate::ingest) fn record(&self, time: Time, cells: &mut Cells) -> Result<Record, Fault> {
        let endpoint = |field, text: &[u8]| {
            let reason = if text.is_empty() { Reason::MissingField } else { Reason::BadAddress };
            parse_endpoint(text).ok_or_else(|| Fault::new(reason, field, text))
        };
        let (src, src_port) = endpoint("src", self.src)?;
        let (dst, dst_port) = endpoint("dst", self.dst)?;
        let mut flow = Flow::new(time, src, dst);
        flow.protocol = cells.read("protocol", self.protocol, parse_protocol);
        if flow.protocol.is_none_or(has_ports) {
            flow.src_port = cells.read("src_port", self.src_port, parse_port).or(src_port);
            flow.dst_port = cells.read("dst_port", self.dst_port, parse_port).or(dst_port);
        }
        Ok(flow.into())
    }
}

/// Reads the optional cells of a row. One that cannot be read is unknown, and is counted.
#[derive(Default)]
pub(in crate::ingest) struct Cells {
    unreadable: Vec<Fault>,
}

impl Cells {
    pub(in crate::ingest) fn count(&mut self, field: &str, text: &[u8]) -> Option<u64> {
        self.read(field, text, parse_count)
    }

    pub(in crate::ingest) fn volume(&mut self, packets: &[u8], bytes: &[u8]) -> Volume {
        Volume {
            packets: self.count("packets", packets).into(),
            bytes: self.count("bytes", bytes).into(),
        }
    }

    /// Ends a row: hands over its flow and its unreadable cells, or else its fault.
    pub(in crate::ingest) fn finish_row(&mut self, row: Result<Record, Fault>, out: &mut Output) {
        let unreadable = self.unreadable.drain(..);
        match row {
            Ok(record) => {
                unreadable.for_each(|cell| out.skip(cell));
                out.push(record);
            }
            Err(fault) => out.skip(fault),
        }
    }

    fn read<T>(
        &mut self,
        field: &str,
        text: &[u8],
        parse: fn(&[u8]) -> Result<Option<T>, Reason>,
    ) -> Option<T> {
        if text.is_empty() {
            return None;
        }
        parse(text)
            .inspect_err(|_| self.unreadable.push(Fault::of_cell(field, text)))
            .ok()
            .flatten()
    }
}

/// A whole number, if `text` is one.
pub(in crate::ingest) fn number<T: TryFrom<u64>>(text: &[u8]) -> Option<T> {
    parse_count(text).ok().flatten()
}

/// The fault of a sound line that tells of no flow. It is counted, and is no error.
pub(in crate::ingest) fn no_flow(line: &[u8]) -> Fault {
    Fault::new(Reason::NotIp, "row", line)
}
