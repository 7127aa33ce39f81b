//! Undoes compression, which is told by a stream's first bytes.

use std::io::{self, Cursor, Read};

use crate::model::Stream;

pub(super) const ZIP: &[u8] = b"PK\x03\x04";
/// Compression within compression, as when rotation packs a packed log again.
const MAX_LAYERS: usize = 3;
/// Enough for `xz -9`. zstd keeps to its own limit of 128 MiB.
const XZ_MEMORY: u64 = 256 << 20;
const HEAD: u64 = 12;

/// A stream, and a copy of its first bytes.
pub(super) struct Opened {
    pub(super) head: Vec<u8>,
    pub(super) stream: Stream,
}

/// Reads the first bytes of `stream` without using them up.
pub(super) fn peek(mut stream: Stream) -> io::Result<Opened> {
    let mut head = Vec::new();
    stream.by_ref().take(HEAD).read_to_end(&mut head)?;
    Ok(Opened { stream: Box::new(Cursor::new(head.clone()).chain(stream)), head })
}

/// Takes off one layer, and says whether there was one. Each format may have several members.
pub(super) fn unpack_once(Opened { head, stream }: Opened) -> io::Result<(Stream, bool)> {
    let inner: Stream = match head[..] {
        [0x1f, 0x8b, ..] => Box::new(flate2::read::MultiGzDecoder::new(stream)),
        // The second is a skippable frame, which pzstd begins with.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            Box::new(zstd::Decoder::new(stream)?)
        }
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
            let decoder = liblzma::stream::Stream::new_stream_decoder(
                XZ_MEMORY,
                liblzma::stream::CONCATENATED,
            )?;
            Box::new(liblzma::read::XzDecoder::new_stream(stream, decoder))
        }
        [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, 0x41 | 0x72, ..] => {
            Box::new(bzip2::read::MultiBzDecoder::new(stream))
        }
        _ => return Ok((stream, false)),
    };
    Ok((inner, true))
}

pub(super) fn unpack(stream: Stream) -> io::Result<Opened> {
    let mut opened = peek(stream)?;
    for _ in 0..MAX_LAYERS {
        let head = opened.head.clone();
        match unpack_once(opened)? {
            (inner, true) => opened = peek(inner)?,
            (stream, false) => return Ok(Opened { head, stream }),
        }
    }
    Ok(opened)
}
