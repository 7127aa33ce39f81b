//! The message from a sensor: some small slices, a part of a large one, or only how far it has got.
//!
//! It is `SL`, a version byte, the sender's clock as eight bytes, and a zstd frame with a checksum
//! that holds the message in postcard's encoding. Spools keep messages, so every later release must
//! read this version.

use std::io::{self, Write};
use std::net::IpAddr;

use serde::{Deserialize, Serialize};

use crate::kafka::Name;
use crate::model::{Link, Ports, Time};

const SIGNATURE: &[u8; 2] = b"SL";
const VERSION: u8 = 1;
const LARGEST_BODY: usize = 16 << 20;
/// No link, and no heading of a piece, takes more bytes than this.
pub(super) const LARGEST_LINK: usize = 90;
/// Nor does all the rest of a message.
pub(super) const LARGEST_HEADING: usize = 600;
const MOST_FLOWS: f64 = 1e30;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct SensorMessage {
    pub(crate) segment: Name,
    /// `None` from an analyser, to say that time has passed.
    pub(crate) sensor: Option<Name>,
    /// Rises when the sensor starts afresh, or its clock is set back.
    pub(super) epoch: i64,
    /// The length of a slice, in microseconds.
    pub(crate) width: i64,
    /// With this message, all slices before this one have been sent. They are numbered from 1970.
    pub(super) reached: Option<i64>,
    pub(super) pieces: Vec<Piece>,
    /// When it was sent, in microseconds by the sender's clock.
    #[serde(skip)]
    pub(super) sent: i64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Piece {
    pub(super) slice: i64,
    pub(super) part: u32,
    pub(super) links: Vec<Packed>,
}

/// A link, laid out for good.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Packed([IpAddr; 2], bool, f64, [u64; 2], (u32, [u16; 4]));

impl From<&Link> for Packed {
    fn from(link: &Link) -> Self {
        Self(
            [link.src, link.dst],
            link.allowed,
            link.flows,
            [link.packets, link.bytes],
            (link.ports.count, link.ports.first),
        )
    }
}

impl From<Packed> for Link {
    fn from(Packed([src, dst], allowed, flows, [packets, bytes], (count, first)): Packed) -> Self {
        let ports = Ports { count, first, ..Ports::default() };
        Self { flows, packets, bytes, ports, ..Self::new(src, dst, allowed) }
    }
}

/// Sets the sender's clock in an encoded message.
pub(super) fn stamp(encoded: &mut [u8]) {
    encoded[3..11].copy_from_slice(&Time::now().unix_micros().to_le_bytes());
}

impl SensorMessage {
    pub(crate) fn empty(segment: Name, sensor: Option<Name>, width: i64) -> Self {
        Self { segment, sensor, epoch: 0, width, reached: None, pieces: Vec::new(), sent: 0 }
    }

    pub(crate) fn encode(&self) -> io::Result<Vec<u8>> {
        let mut frame = zstd::Encoder::new([&SIGNATURE[..], &[VERSION], &[0; 8]].concat(), 3)?;
        frame.include_checksum(true)?;
        frame.write_all(&postcard::to_stdvec(self).map_err(io::Error::other)?)?;
        let mut encoded = frame.finish()?;
        stamp(&mut encoded);
        Ok(encoded)
    }

    pub(crate) fn decode(bytes: &[u8]) -> Result<Self, String> {
        let (sent, frame) = match bytes.strip_prefix(SIGNATURE) {
            Some([VERSION, rest @ ..]) => rest.split_first_chunk().ok_or("it is cut short")?,
            Some([newer @ 2..32, ..]) => {
                return Err(format!(
                    "it has version {newer}, from a newer sensor; upgrade the analysers first"
                ));
            }
            _ => return Err("it is not from a sensor of Salient".to_owned()),
        };
        let mut body = Vec::new();
        zstd::Decoder::new(frame)
            .and_then(|decoder| {
                io::Read::read_to_end(&mut io::Read::take(decoder, LARGEST_BODY as u64), &mut body)
            })
            .map_err(|error| format!("it is damaged ({error})"))?;
        let message: Self =
            postcard::from_bytes(&body).map_err(|error| format!("it is damaged ({error})"))?;
        let sent = i64::from_le_bytes(*sent);
        let is_time = |slice: i64| {
            slice.checked_mul(message.width).and_then(Time::from_unix_micros).is_some()
        };
        let is_sound = |&Packed([src, dst], _, flows, _, (ports, _)): &Packed| {
            src != dst && flows > 0.0 && flows <= MOST_FLOWS && ports <= 1 << 16
        };
        let is_in_range = message.width > 0
            && Time::from_unix_micros(sent).is_some()
            && message.reached.is_none_or(is_time)
            && message.pieces.iter().all(|piece| {
                is_time(piece.slice) && !piece.links.is_empty() && piece.links.iter().all(is_sound)
            });
        is_in_range
            .then_some(Self { sent, ..message })
            .ok_or_else(|| "it holds an impossible time or link".to_owned())
    }
}
