//! The header of a file, and its blocks with their compression undone.

use std::io::{self, Read};

use super::bytes::Bytes;

/// nfdump's own buffer holds 5 MiB.
const LARGEST_BLOCK: usize = 8 << 20;
const BLOCK_HEADER: usize = 12;

#[derive(Debug, Clone, Copy)]
enum Compression {
    None,
    Lzo,
    Bzip2,
    Lz4,
    Zstd,
}

pub(super) struct Blocks {
    /// 1 or 2.
    layout: u16,
    compression: Compression,
    /// What is still to be skipped of the file's header.
    header: u64,
    packed: Vec<u8>,
    unpacked: Vec<u8>,
    length: usize,
}

impl Blocks {
    /// `None` if `head` does not begin an nfcapd file, and the cause if it cannot be read.
    pub(super) fn new(head: &[u8]) -> Option<Result<Self, String>> {
        let (head, rest) = (Bytes(head), "pipe it in with `nfdump -r FILE -o csv`");
        let (header, compression) = match (head.u16(0)?, head.u16(2)?) {
            (0xa50c, 1) => match head.u32(4)? {
                flags if flags & 0x01 != 0 => (276, Compression::Lzo),
                flags if flags & 0x08 != 0 => (276, Compression::Bzip2),
                flags if flags & 0x10 != 0 => (276, Compression::Lz4),
                _ => (276, Compression::None),
            },
            (0xa50c, 2) => match (head.u8(16)?, head.u8(17)?) {
                (0, 0) => (40, Compression::None),
                (1, 0) => (40, Compression::Lzo),
                (2, 0) => (40, Compression::Bzip2),
                (3, 0) => (40, Compression::Lz4),
                (4, 0) => (40, Compression::Zstd),
                _ => return Some(Err(format!("an encrypted or damaged nfcapd file; {rest}"))),
            },
            (0xa50c, layout) => {
                return Some(Err(format!("an nfcapd file of layout {layout}; {rest}")));
            }
            (0x0ca5, 0x0100 | 0x0200) => {
                return Some(Err(format!("an nfcapd file of a big-endian machine; there, {rest}")));
            }
            _ => return None,
        };
        let (packed, unpacked) = (Vec::new(), Vec::new());
        Some(Ok(Self { layout: head.u16(2)?, compression, header, packed, unpacked, length: 0 }))
    }

    /// The records of the block that was read last.
    pub(super) fn records(&self) -> &[u8] {
        &self.unpacked[..self.length]
    }

    /// Reads a block, and returns false at the end of the file. After an error of the kind
    /// `InvalidData`, only that block is lost. The header's count of blocks is not used, since it
    /// is zero until the collector closes the file.
    pub(super) fn advance(&mut self, input: &mut impl Read) -> io::Result<bool> {
        const STORED_AS_IS: u16 = 0x01;
        self.length = 0;
        let skipped = std::mem::take(&mut self.header);
        if io::copy(&mut input.take(skipped), &mut io::sink()).map_err(io::Error::other)? < skipped
        {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let mut header = Vec::new();
        if input.take(BLOCK_HEADER as u64).read_to_end(&mut header).map_err(io::Error::other)? == 0
        {
            return Ok(false);
        }
        let header = Bytes(&header);
        let (Some(size), Some(kind), Some(flags)) = (header.u32(4), header.u16(8), header.u16(10))
        else {
            return Err(io::ErrorKind::UnexpectedEof.into());
        };
        if size as usize > LARGEST_BLOCK {
            return Err(io::Error::other("a block claims over 8 MiB"));
        }
        self.packed.resize(size as usize, 0);
        input.read_exact(&mut self.packed).map_err(io::Error::other)?;
        let is_plain = self.layout == 2 && flags & STORED_AS_IS != 0;
        match (self.layout, kind) {
            (1, 2) | (2, 2 | 3) => {
                let compression = if is_plain { Compression::None } else { self.compression };
                let damaged = |cause| io::Error::new(io::ErrorKind::InvalidData, cause);
                self.length = self.unpack(compression).map_err(damaged)?;
            }
            (1, 1) => {
                return Err(io::Error::other("it is from nfdump 1.5; convert it with `nfdump -w`"));
            }
            // Other blocks hold no flows.
            _ => {}
        }
        Ok(true)
    }

    /// Returns the length of the records.
    fn unpack(&mut self, compression: Compression) -> Result<usize, String> {
        let (packed, unpacked) = (&self.packed[..], &mut self.unpacked);
        let stream: Box<dyn Read> = match compression {
            Compression::None => Box::new(packed),
            Compression::Bzip2 => Box::new(bzip2::bufread::BzDecoder::new(packed)),
            Compression::Zstd => {
                Box::new(zstd::Decoder::with_buffer(packed).map_err(|error| error.to_string())?)
            }
            // These two do not say how long the result is. Memory that stays zero costs nothing.
            Compression::Lzo | Compression::Lz4 => {
                if unpacked.len() < LARGEST_BLOCK {
                    *unpacked = vec![0; LARGEST_BLOCK];
                }
                return match compression {
                    Compression::Lzo => {
                        lzo::decompress_into(packed, unpacked).map_err(|error| error.to_string())
                    }
                    _ => lz4_flex::decompress_into(packed, unpacked)
                        .map_err(|error| error.to_string()),
                };
            }
        };
        unpacked.clear();
        match stream.take(LARGEST_BLOCK as u64 + 1).read_to_end(unpacked) {
            Ok(length @ ..=LARGEST_BLOCK) => Ok(length),
            Ok(_) => Err("it unpacks to over 8 MiB".to_owned()),
            Err(error) => Err(error.to_string()),
        }
    }
}
