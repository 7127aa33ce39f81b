//! Reads a file block by block, and each block record by record.

use std::io::ErrorKind;

use super::blocks::Blocks;
use super::bytes::Bytes;
use super::layout1::{self, Maps};
use super::layout2;
use crate::ingest::error::{InputError, Kind};
use crate::ingest::log::{Head, LogFormat, Output, Refusal};
use crate::ingest::text::lines::Lines;
use crate::model::Reason;

pub(in crate::ingest) struct Nfcapd {
    blocks: Blocks,
    /// The block being read, counted from 1, and how many of its bytes have been.
    block: u64,
    offset: usize,
    maps: Maps,
}

impl LogFormat for Nfcapd {
    const NAME: &'static str = "an nfcapd file";

    fn recognise(head: &Head<'_>) -> Result<Option<Self>, Refusal> {
        let blocks = Blocks::new(head.bytes).transpose().map_err(Refusal::Unsupported)?;
        Ok(blocks.map(|blocks| Self { blocks, block: 0, offset: 0, maps: Maps::default() }))
    }

    fn read_batch(&mut self, input: &mut Lines, out: &mut Output) -> bool {
        while !out.is_full() {
            if self.offset < self.blocks.records().len() {
                self.read_record(out);
                continue;
            }
            self.block += 1;
            self.offset = 0;
            match self.blocks.advance(input) {
                Ok(true) => {}
                Ok(false) => return false,
                Err(failure) => {
                    let cause = format!("the file is damaged or cut short here ({failure})");
                    self.report(Kind::Unreadable, &cause, out);
                    if failure.kind() != ErrorKind::InvalidData {
                        return false;
                    }
                }
            }
        }
        true
    }

    fn has_lines(&self) -> bool {
        false
    }
}

impl Nfcapd {
    fn read_record(&mut self, out: &mut Output) {
        let records = self.blocks.records();
        let Some((kind, record)) = Bytes(&records[self.offset..]).take_item() else {
            self.offset = records.len();
            return self.report(Kind::Unreadable, "the rest of this block is damaged", out);
        };
        self.offset += record.0.len();
        let stored = match kind {
            layout2::FLOW_RECORD => layout2::read(record),
            layout1::FLOW_RECORD | layout1::OLD_FLOW_RECORD => self.maps.read(kind, record),
            layout1::MAP_RECORD => return self.maps.learn(record),
            // Exporters, samplers and statistics.
            _ => return,
        };
        match stored.ok_or(Reason::BadDatagram).and_then(|stored| stored.record()) {
            Ok(record) => out.push(record),
            Err(reason) => self.report(Kind::Row(reason), reason.meaning(), out),
        }
    }

    fn report(&self, kind: Kind, cause: &str, out: &mut Output) {
        let place = format!("{}, block {}", out.file, self.block);
        out.items.push_back(Err(InputError::new(kind, &place, None, cause)));
    }
}
