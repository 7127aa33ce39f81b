//! Files that are known but not read. Each is refused by its name, with what to do instead.

use crate::ingest::error::quote;
use crate::ingest::log::{Head, LogFormat, Refusal};

pub(super) struct Unsupported;

impl LogFormat for Unsupported {
    const NAME: &'static str = "an unsupported format";

    fn recognise(head: &Head<'_>) -> Result<Option<Self>, Refusal> {
        let layouts = head.layouts();
        let first = layouts.first_line();
        let cause = match first {
            _ if layouts.usual.is_ok() => return Ok(None),
            _ if head.bytes.get(257..262) == Some(b"ustar") => {
                "a tar archive; unpack it, and pass the folder".to_owned()
            }
            [0x0c, 0xa5, ..] => {
                "an nfcapd file; pipe it in with `nfdump -r FILE -o csv`".to_owned()
            }
            [0] | [0, 5 | 9, ..] | [0, 0, 0, 5, ..] => {
                "it looks like flow export; pass --exported".to_owned()
            }
            _ if first.contains(&0) => {
                format!("neither a log nor a capture; it begins {}", quote(first))
            }
            _ => return Ok(None),
        };
        Err(Refusal::Unsupported(cause))
    }
}
