//! Exported datagrams in a file: a capture of them, or their bare payloads.

use std::io::Read;
use std::net::{Ipv4Addr, SocketAddr};

use super::Datagram;
use crate::ingest::container::{Opened, Source};
use crate::ingest::error::InputError;
use crate::ingest::packet::{CaptureFile, Frame, Reassembly, is_capture};
use crate::model::Reason;

const LARGEST_PAYLOADS: u64 = 64 << 20;

type Owned = Datagram<Vec<u8>>;

pub(in crate::ingest) enum ExportFile {
    Capture(Box<CaptureFile>, Reassembly),
    Payloads(Option<Vec<u8>>),
}

/// By the version that a payload begins with, which may be one that is not supported.
fn is_export(payload: &[u8]) -> bool {
    matches!(payload, [0, 1 | 5..=10, ..] | [0, 0, 0, 2..=5, ..])
}

impl ExportFile {
    pub(in crate::ingest) fn open(source: &Source, opened: Opened) -> Result<Self, InputError> {
        if is_capture(&opened.head) {
            let file = CaptureFile::new(&source.name, opened.stream);
            return Ok(Self::Capture(Box::new(file), Reassembly::new()));
        } else if !is_export(&opened.head) {
            let cause =
                "neither a capture nor a NetFlow, IPFIX or sFlow payload; leave out --exported";
            return Err(source.unrecognised(cause));
        }
        let mut payloads = Vec::new();
        let read = opened.stream.take(LARGEST_PAYLOADS + 1).read_to_end(&mut payloads);
        match read.map_err(|error| InputError::unreadable(&source.name, error))? as u64 {
            ..=LARGEST_PAYLOADS => Ok(Self::Payloads(Some(payloads))),
            _ => Err(InputError::unreadable(&source.name, "bare payloads are read up to 64 MiB")),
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
            Self::Payloads(payloads) => {
                let exporter = SocketAddr::new(Ipv4Addr::UNSPECIFIED.into(), 0);
                Some(Ok(Datagram { exporter, arrival: None, payload: payloads.take()? }))
            }
        }
    }
}
