//! Recognises the format of a log that is still being written, from its first and last lines.

use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::rotation::Open;
use crate::ingest::formats;
use crate::ingest::log::{AnyFormat, Head, Output, Refusal};
use crate::ingest::options::InputConfig;
use crate::ingest::text::DateOrder;
use crate::ingest::text::lines::LONGEST_LINE;

/// The bytes that are read at once.
pub(super) const CHUNK: usize = 1 << 18;

/// A line without its line end, or a byte-order mark.
pub(super) fn without_ends(line: &[u8]) -> &[u8] {
    let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
    let line = line.strip_suffix(b"\n").unwrap_or(line);
    line.strip_suffix(b"\r").unwrap_or(line)
}

/// `Ok(None)` while the file has only comments or a header. `order` is that of the files before it.
pub(super) fn format_of(
    open: &Open,
    input: &InputConfig,
    has_interim_rows: &Arc<AtomicBool>,
    is_complete: bool,
    order: &mut Option<DateOrder>,
    notices: &mut Output,
) -> io::Result<Result<Option<Box<dyn AnyFormat>>, String>> {
    let bytes = open.read(0, LONGEST_LINE + CHUNK)?;
    if open.is_compressed() || bytes.iter().take(4).any(|&byte| matches!(byte, 0 | 0xfe | 0xff)) {
        return Ok(Err("only plain UTF-8 text can be followed; use `salient replay`".to_owned()));
    }
    let tail = open.read(open.len().saturating_sub(CHUNK as u64), CHUNK)?;
    let name = notices.file.clone();
    let mut head = Head::new(&bytes, is_complete, input);
    head.name = &name;
    head.has_interim_rows = Arc::clone(has_interim_rows);
    head.lines = whole_lines(&bytes, is_complete).collect();
    if head.lines.iter().all(|line| line.trim_ascii().first().is_none_or(|&first| first == b'#')) {
        return Ok(Ok(None));
    }
    if open.len() > bytes.len() as u64 {
        head.tail = whole_lines(&tail, false).skip(1).collect();
    }
    head.is_growing = true;
    head.usual_date_order = *order;
    Ok(match formats::recognise(&head) {
        Ok(format) if format.has_lines() => {
            head.report_notices(notices);
            *order = head.date_order.get().or(*order);
            Ok(Some(format))
        }
        Ok(format) => Err(format!("{} cannot be followed; use `salient replay`", format.name())),
        Err(Refusal::Unsupported(cause) | Refusal::Ambiguous(cause)) => Err(cause),
        Err(Refusal::TooEarly) => Ok(None),
    })
}

/// A last line without a line end is whole only in a file that `is_complete`.
fn whole_lines(bytes: &[u8], is_complete: bool) -> impl Iterator<Item = &[u8]> {
    let lines = bytes.split_inclusive(|&byte| byte == b'\n');
    lines.filter(move |line| is_complete || line.ends_with(b"\n")).map(without_ends)
}
