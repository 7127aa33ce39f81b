//! Exported datagrams in a file: a capture of them, or their bare payloads.

use std::io::{self, Read};
use std::net::{Ipv4Addr, SocketAddr};

use super::datagram::Datagram;
use super::decoder::Decoder;
use crate::ingest::container::{Opened, Source};
use crate::ingest::error::InputError;
use crate::ingest::packet::{CaptureFile, Frame, Reassembly, is_capture};
use crate::ingest::stage::{Chunk, Stage};
use crate::model::{Reason, Record, Stream};

/// Only IPFIX says how long a message is. Payloads of the other protocols are read all at once.
const LARGEST_PAYLOADS: u64 = 64 << 20;
const IPFIX_HEADER: u16 = 16;

type Owned = Datagram<Vec<u8>>;

pub(in crate::ingest) enum ExportFile {
    Capture(Box<CaptureFile>, Reassembly),
    /// The stream is `None` once it has ended or failed.
    Payloads {
        name: String,
        stream: Option<Stream>,
    },
}

/// By the version that a payload begins with, which may be one that is not supported.
fn is_export(payload: &[u8]) -> bool {
    matches!(payload, [0, 1 | 5..=10, ..] | [0, 0, 0, 2..=5, ..])
}

impl ExportFile {
    pub(in crate::ingest) fn open(source: &Source, opened: Opened) -> Result<Self, InputError> {
        if is_capture(&opened.head) {
            let file = CaptureFile::new(&source.name, opened.stream);
            Ok(Self::Capture(Box::new(file), Reassembly::new()))
        } else if is_export(&opened.head) {
            let stream: Stream = Box::new(io::BufReader::new(opened.stream));
            Ok(Self::Payloads { name: source.name.clone(), stream: Some(stream) })
        } else {
            Err(source.unrecognised(
                "neither a capture nor a NetFlow, IPFIX or sFlow payload; leave out --exported",
            ))
        }
    }
}

fn datagram(frame: Frame<'_>, reassembly: &mut Reassembly) -> Result<Option<Owned>, Reason> {
    let ip = frame.link.ip(frame.data)?;
    match reassembly.datagram(&ip) {
        Some((port, payload)) if is_export(&payload) => {
            let exporter = SocketAddr::new(ip.src, port);
            Ok(Some(Datagram { exporter, arrival: Some(frame.time), payload }))
        }
        None if ip.is_fragment() => Ok(None),
        _ => Err(Reason::NotIp),
    }
}

/// The next IPFIX message, or else all that is left. Zeros after the last message are padding.
pub(super) fn next_payload(stream: &mut impl Read) -> io::Result<Option<Vec<u8>>> {
    let mut payload = Vec::new();
    stream.take(4).read_to_end(&mut payload)?;
    let rest = match payload[..] {
        [0, 10, high, low] if u16::from_be_bytes([high, low]) >= IPFIX_HEADER => {
            u64::from(u16::from_be_bytes([high, low])) - 4
        }
        _ => LARGEST_PAYLOADS,
    };
    stream.take(rest).read_to_end(&mut payload)?;
    if payload.len() as u64 > LARGEST_PAYLOADS {
        return Err(io::Error::other("bare payloads other than IPFIX are read up to 64 MiB"));
    }
    Ok(payload.iter().any(|&byte| byte != 0).then_some(payload))
}

/// A payload that was saved without its sender and its time.
pub(super) fn saved<Bytes>(payload: Bytes) -> Datagram<Bytes> {
    Datagram { exporter: SocketAddr::new(Ipv4Addr::UNSPECIFIED.into(), 0), arrival: None, payload }
}

impl Iterator for ExportFile {
    type Item = Result<Owned, InputError>;

    fn next(&mut self) -> Option<Self::Item> {
        match self {
            Self::Capture(file, reassembly) => loop {
                if let Some(item) = file.next_with(|frame| datagram(frame, reassembly))?.transpose()
                {
                    return Some(item);
                }
            },
            Self::Payloads { name, stream } => match next_payload(stream.as_mut()?) {
                Ok(payload) => payload.map(saved).map(Ok),
                Err(error) => stream.take().map(|_| Err(InputError::unreadable(name, error))),
            },
        }
    }
}

/// The records of all these datagrams.
pub(in crate::ingest) fn decode_all(
    datagrams: impl Iterator<Item = Result<Owned, InputError>> + Send,
    decoder: Decoder,
) -> impl Stage<Record> {
    Decoded { datagrams: datagrams.fuse(), decoder }
}

struct Decoded<I> {
    datagrams: I,
    decoder: Decoder,
}

impl<I: Iterator<Item = Result<Owned, InputError>> + Send> Stage<Record> for Decoded<I> {
    fn fill(&mut self, chunk: &mut Chunk<Record>) {
        let before = chunk.len();
        while chunk.len() == before {
            let sink = &mut |item| chunk.push_back(item);
            match self.datagrams.next() {
                Some(Ok(Datagram { exporter, arrival, payload })) => {
                    self.decoder.decode(&Datagram { exporter, arrival, payload: &payload }, sink);
                }
                Some(Err(error)) => sink(Err(error)),
                None => return self.decoder.expire(None, sink),
            }
        }
    }
}
