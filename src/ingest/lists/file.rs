//! A whole threat list, which may be compressed. A bad line costs only itself.

use std::fs::File;
use std::io::Read;
use std::net::IpAddr;
use std::path::Path;

use super::entry::{Entry, is_remark};
use crate::ingest::compression::unpack;
use crate::ingest::error::quote;
use crate::ingest::text::lines::{Line, Lines};
use crate::model::{AddressRange, AddressSet, Stream, Tally, decode};

const MAX_ENTRIES: usize = 2_000_000;
/// The most bytes of a list once it is unpacked.
const LARGEST: u64 = 1 << 30;

pub(crate) fn read_threat_list(path: &Path) -> Result<AddressSet, String> {
    let file = File::open(path).map_err(|error| error.to_string())?;
    read(&path.display().to_string(), Box::new(file))
}

/// Fails past [`LARGEST`] bytes, so that a list is never cut short in silence.
struct Bounded(std::io::Take<Stream>);

impl Read for Bounded {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        match self.0.limit() {
            0 => Err(std::io::Error::other("it unpacks to more than 1 GiB")),
            _ => self.0.read(buffer),
        }
    }
}

pub(in crate::ingest) fn read(name: &str, stream: Stream) -> Result<AddressSet, String> {
    let text = unpack(stream).and_then(|opened| decode(opened.stream));
    let mut lines = Lines::new(Box::new(Bounded(text.map_err(|e| e.to_string())?.take(LARGEST))));
    let mut list = Gathered::default();
    while let Some((number, line)) = lines.next() {
        match line {
            Line::Text(text) => list.add(number, text),
            Line::TooLong(start) => list.skip(number, start),
            Line::Failed(error) => return Err(format!("line {number}: cannot read on ({error})")),
        }
        if list.len() > MAX_ENTRIES {
            return Err(format!(
                "line {number}: over {MAX_ENTRIES} entries; split it into several lists"
            ));
        }
    }
    list.finish(name)
}

#[derive(Default)]
struct Gathered {
    v4: Vec<AddressRange<u32>>,
    v6: Vec<AddressRange<u128>>,
    reserved: usize,
    bad: usize,
    /// What to say of the first few bad lines.
    complaints: Vec<String>,
    has_titles: bool,
}

impl Gathered {
    fn len(&self) -> usize {
        self.v4.len() + self.v6.len()
    }

    fn add(&mut self, number: u64, bytes: &[u8]) {
        let line = String::from_utf8_lossy(bytes);
        if is_remark(&line) {
            return;
        }
        match Entry::of_line(&line) {
            Some(entry) if entry.is_reserved() => self.reserved += 1,
            Some(Entry { first: IpAddr::V4(first), last: IpAddr::V4(last) }) => {
                self.v4.push(AddressRange { first: first.to_bits(), last: last.to_bits() });
            }
            Some(Entry { first: IpAddr::V6(first), last: IpAddr::V6(last) }) => {
                self.v6.push(AddressRange { first: first.to_bits(), last: last.to_bits() });
            }
            _ if self.may_be_titles(&line) => self.has_titles = true,
            _ => self.skip(number, bytes),
        }
    }

    /// The first row of a table may name its columns.
    fn may_be_titles(&self, line: &str) -> bool {
        let is_first = !self.has_titles && self.len() + self.reserved + self.bad == 0;
        is_first
            && line.contains([',', ';', '\t'])
            && line.chars().all(|c| c.is_alphabetic() || ",;\t\" _-".contains(c))
    }

    fn skip(&mut self, number: u64, text: &[u8]) {
        self.bad += 1;
        if self.bad as u64 <= Tally::SHOWN {
            self.complaints
                .push(format!("line {number}: not an address or a block: {}", quote(text)));
        }
    }

    /// A list may be empty. One that has only other text is a failed download, or the wrong file.
    fn finish(self, name: &str) -> Result<AddressSet, String> {
        if self.len() == 0 && self.bad > 0 {
            return Err(format!("{}; no line holds one", self.complaints[0]));
        } else if self.len() == 0 && self.reserved > 0 {
            return Err("it holds only private and reserved ranges, which are left out".to_owned());
        }
        for complaint in &self.complaints {
            tracing::warn!("{name}, {complaint}; line skipped");
        }
        tracing::info!(
            "read the list {name}: {} entries, {} bad lines, {} private or reserved ranges left out",
            self.len(),
            self.bad,
            self.reserved
        );
        Ok(AddressSet::new(self.v4, self.v6, self.bad))
    }
}
