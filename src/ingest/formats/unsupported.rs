//! Files that are known but not read. Each is refused by its name, with what to do instead.

use crate::ingest::error::quote;
use crate::ingest::log::{Head, LogFormat, Refusal};

pub(super) struct Unsupported;

impl LogFormat for Unsupported {
    const NAME: &'static str = "an unsupported format";

    fn recognise(head: &Head<'_>) -> Result<Option<Self>, Refusal> {
        let layouts = head.layouts();
        let first = layouts.first_line();
        let cause = match known(head.bytes) {
            Some(cause) => cause.to_owned(),
            None if layouts.usual.is_err() && first.contains(&0) => {
                format!("neither a log nor a capture; it begins {}", quote(first))
            }
            None => return Ok(None),
        };
        Err(Refusal::Unsupported(cause))
    }
}

/// What a file with these first bytes is, and how to get at its flows.
fn known(bytes: &[u8]) -> Option<&'static str> {
    let has = |at: usize, mark: &[u8]| bytes.get(at..).is_some_and(|rest| rest.starts_with(mark));
    Some(match bytes {
        _ if has(257, b"ustar") => "a tar archive; unpack it, and pass the folder",
        [b'7', b'z', 0xbc, 0xaf, ..] => "a 7-Zip archive; unpack it with `7z x FILE`",
        _ if has(0, b"Rar!\x1a\x07") => "a RAR archive; unpack it with `unrar x FILE`",
        [0x04, 0x22, 0x4d, 0x18, ..] => "compressed with LZ4; pipe it in with `lz4 -dc FILE`",
        [0xde, 0xad, 0xbe, 0xef, ..] => "a SiLK file; pipe it in with `rwcut FILE`",
        [0x83, 0x10..=0x1f, 0, 0x20, ..] => {
            "an Argus file; pipe it in with `ra -n -u -c , -r FILE`"
        }
        [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            "an Excel workbook or other Office file; save the sheet as CSV"
        }
        _ if has(0, b"ElfFile\0") => {
            "a Windows event log; export its events as CSV with Get-WinEvent and Export-Csv"
        }
        _ if has(0, b"LPKSHHRH") => {
            "a systemd journal; pipe it in with `journalctl --file FILE -o short-iso`"
        }
        _ if has(0, b"SQLite format 3\0") => {
            "an SQLite database; pipe a query in with `sqlite3 -header -csv FILE QUERY`"
        }
        _ if has(0, b"snoop\0") || has(0, b"GMBU") || has(0, b"XCP\0") => {
            "a capture of snoop, Network Monitor or Sniffer; convert it with `editcap -F pcapng FILE OUT`"
        }
        [0, 5 | 9 | 10, ..] | [0, 0, 0, 5, ..] => "it looks like flow export; pass --exported",
        _ => return None,
    })
}
