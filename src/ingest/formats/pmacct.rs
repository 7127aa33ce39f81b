//! What pmacct's print and Kafka plugins write, as JSON, CSV or `formatted`: a row for each
//! direction.

use memchr::memmem;

use crate::ingest::log::{Dialect, Fault, Head, LogFormat, Output, Refusal, Row, Table};
use crate::ingest::text::columns::{Field, OwnTitles};
use crate::ingest::text::layout::Layout;
use crate::model::Record;

const EVENT_TYPE: Field = Field::Own(0);
const START_TITLES: &str = "timestampstart timestampmin stampinserted timestamparrival";
/// How pmacct writes a time that it does not know.
const NO_TIME: &str = "0000-00-00 00:00:00.000000";

/// Reads the rows once their times have been made plain.
pub(super) struct Pmacct(Table<PmacctRows>);

impl LogFormat for Pmacct {
    const NAME: &'static str = PmacctRows::NAME;

    fn recognise(head: &Head<'_>) -> Result<Option<Self>, Refusal> {
        let has_mark = |line: &[u8]| {
            ["\"ip_src\"", "SRC_IP"]
                .iter()
                .any(|mark| memmem::find(line, mark.as_bytes()).is_some())
        };
        if !head.layouts().lines().take(3).any(has_mark) {
            return Ok(None);
        }
        let lines = Vec::from_iter(head.lines.iter().map(|line| with_plain_times(line)));
        Ok(head.as_rewritten(&lines.join(&b'\n'), Table::recognise)?.map(Self))
    }

    fn read_line(&mut self, line: &[u8], out: &mut Output) {
        self.0.read_line(&with_plain_times(line), out);
    }
}

/// Joins each date to its time of day, since `formatted` also has spaces between its columns.
fn with_plain_times(line: &[u8]) -> Vec<u8> {
    let text = String::from_utf8_lossy(line);
    let mut line = text.replace(NO_TIME, "-").into_bytes();
    for at in 0..line.len() {
        if let [b'-', _, _, b'-', _, _, space @ b' ', _, _, b':', ..] = &mut line[at..] {
            *space = b'T';
        }
    }
    line
}

#[derive(Default)]
pub(super) struct PmacctRows;

impl Dialect for PmacctRows {
    const NAME: &'static str = "pmacct";
    const TITLES: OwnTitles = &[
        (Field::Time, START_TITLES),
        (Field::End, "timestampend timestampmax"),
        (Field::Observer, "peeripsrc peersrcip"),
        (EVENT_TYPE, "eventtype"),
    ];

    fn recognise(head: &Head<'_>) -> Result<Option<Layout>, Refusal> {
        Ok(head.layouts().by_titles(Self::TITLES, |titles| {
            titles.has("packets bytes") && titles.has_any(START_TITLES)
        }))
    }

    fn read(&mut self, row: &mut Row<'_>) -> Result<Record, Fault> {
        // A frame that is not IP has no address.
        let is_flow = matches!(row.text(EVENT_TYPE), b"" | b"purge")
            && !(row.text(Field::Src) == b"0.0.0.0" && row.text(Field::Dst) == b"0.0.0.0");
        if is_flow { row.direction() } else { Err(row.not_a_flow()) }
    }

    /// `print_markers` writes these around each batch.
    fn is_remark(&mut self, line: &[u8]) -> bool {
        line.starts_with(b"--START") || line.starts_with(b"--END")
    }
}
