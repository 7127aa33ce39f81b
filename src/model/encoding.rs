//! Text files as editors save them, read as UTF-8.

use std::io::{self, Cursor, Read};

use encoding_rs_io::DecodeReaderBytesBuilder;

pub(crate) type Stream = Box<dyn Read + Send>;

/// Turns UTF-16 into UTF-8 and drops a byte-order mark. Anything else passes unchanged.
pub(crate) fn decode(mut stream: Stream) -> io::Result<Stream> {
    let mut head = Vec::new();
    stream.by_ref().take(4).read_to_end(&mut head)?;
    // UTF-16 without its mark shows in the zero halves of ASCII characters.
    match head[..] {
        [b'\t'..=0x7f, 0, b'\t'..=0x7f, 0] => head.splice(..0, [0xff, 0xfe]).for_each(drop),
        // NetFlow v9 and IPFIX begin as a tab and a line feed would.
        [0, b'\r'..=0x7f, 0, b'\t'..=0x7f] => head.splice(..0, [0xfe, 0xff]).for_each(drop),
        [0xef, 0xbb, 0xbf, ..] => head.drain(..3).for_each(drop),
        _ => {}
    }
    let utf16 = head.starts_with(&[0xff, 0xfe]) || head.starts_with(&[0xfe, 0xff]);
    let whole = Cursor::new(head).chain(stream);
    Ok(if utf16 {
        Box::new(DecodeReaderBytesBuilder::new().strip_bom(true).build(whole))
    } else {
        Box::new(whole)
    })
}
