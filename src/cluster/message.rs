//! The message from a sensor: some small slices, a part of a large one, or only how far it has got.
//! `format` lays it out as bytes.

use std::io::{self, Read, Write};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::format::{self, Body, CLOCK, SIGNATURE, v1, v2};
use super::part::Part;
use crate::kafka::Name;
use crate::model::{Link, Outcomes, SAMPLES_PER_LINK, Sample, Slice, Time};

/// A message that unpacks to more than this is refused.
const LARGEST_BODY: u64 = 16 << 20;
/// The bytes of a message besides its pieces, and those of a piece besides its contents, at most.
const MESSAGE_HEADING: usize = 600;
const PIECE_HEADING: usize = 24;
/// The low bits of a piece's number count the parts of its slice. The others tell halves apart.
const PART_BITS: u32 = 20;
/// A link with more flows than this is refused, so that sums of links stay finite.
const MOST_FLOWS: f64 = 1e30;

#[derive(Debug, Clone, PartialEq)]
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
    pub(super) sent: i64,
}

/// One numbered part of a slice.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Piece {
    pub(super) slice: i64,
    pub(super) number: u32,
    pub(super) part: Part,
}

impl Piece {
    /// Each half gets a number that no other piece of the slice has, since an analyser takes each
    /// number once. The halves of half `n` are `2n` and `2n + 1`, and the whole counts as 1.
    fn halve(self) -> Option<[Self; 2]> {
        let Self { slice, number, part } = self;
        let half = (number >> PART_BITS).max(1);
        let number = (2 * half).checked_mul(1 << PART_BITS)? + number % (1 << PART_BITS);
        let [first, second] = part.halve()?;
        Some([
            Self { slice, number, part: first },
            Self { slice, number: number + (1 << PART_BITS), part: second },
        ])
    }
}

/// The bytes that the pieces of a message may take, if the whole may take `max_message_bytes`.
pub(super) fn room_for_pieces(max_message_bytes: usize) -> usize {
    // Compression adds a little to what it cannot shorten.
    max_message_bytes - max_message_bytes / 128 - MESSAGE_HEADING
}

/// Cuts a slice into parts that take at most `room` bytes each. Returns them with their sizes.
pub(super) fn cut(slice: &Slice, room: usize) -> impl Iterator<Item = (Part, usize)> {
    let size = |link: &Link| {
        packed_size(&v2::Link::pack(link, slice.samples_of(link), slice.start.unix_micros()))
    };
    let sized = |name| (name, packed_size(&v2::Sighting::pack(name, slice.end.unix_micros())));
    let mut names = slice.names.iter().map(sized).peekable();
    let mut links = slice.links.iter().map(move |link| (link, size(link))).peekable();
    std::iter::from_fn(move || {
        let mut part = Part::default();
        let mut bytes = PIECE_HEADING;
        while let Some((link, size)) =
            links.next_if(|(_, size)| part.links.is_empty() || bytes + size <= room)
        {
            part.push(*link, slice.samples_of(link));
            bytes += size;
        }
        while let Some((name, size)) =
            names.next_if(|(_, size)| part.is_empty() || bytes + size <= room)
        {
            part.names.push(name.clone());
            bytes += size;
        }
        (!part.is_empty()).then_some((part, bytes))
    })
}

fn packed_size(record: &impl Serialize) -> usize {
    postcard::serialize_with_flavor(record, postcard::ser_flavors::Size::default()).unwrap_or(0)
}

/// Sets the sender's clock in an encoded message.
pub(super) fn stamp(encoded: &mut [u8]) {
    encoded[CLOCK].copy_from_slice(&Time::now().unix_micros().to_le_bytes());
}

impl SensorMessage {
    pub(crate) fn empty(segment: Name, sensor: Option<Name>, width: i64) -> Self {
        Self { segment, sensor, epoch: 0, width, reached: None, pieces: Vec::new(), sent: 0 }
    }

    /// Whether it says no more than that its sender lives, and how far that has got.
    pub(crate) fn is_heartbeat(&self) -> bool {
        self.pieces.is_empty()
    }

    /// Two messages that say the same, if they are sent in this order. `None` if it cannot be cut.
    pub(super) fn halve(mut self) -> Option<[Self; 2]> {
        let mut pieces = std::mem::take(&mut self.pieces);
        if pieces.len() < 2 {
            pieces = pieces.pop()?.halve()?.into();
        }
        let later = pieces.split_off(pieces.len() / 2);
        Some([Self { pieces, reached: None, ..self.clone() }, Self { pieces: later, ..self }])
    }

    pub(crate) fn encode(&self) -> io::Result<Vec<u8>> {
        let pack = |Piece { slice, number, part }: &Piece| {
            let pack = |link| v2::Link::pack(link, part.samples_of(link), slice * self.width);
            format::Piece {
                slice: *slice,
                part: *number,
                links: part.links.iter().map(pack).collect(),
            }
        };
        let body = Body {
            segment: self.segment.clone(),
            sensor: self.sensor.clone(),
            epoch: self.epoch,
            width: self.width,
            reached: self.reached,
            pieces: self.pieces.iter().map(pack).collect(),
        };
        let names = Vec::from_iter(self.pieces.iter().map(|piece| {
            let end = (piece.slice + 1) * self.width;
            Vec::from_iter(piece.part.names.iter().map(|name| v2::Sighting::pack(name, end)))
        }));
        let mut frame = zstd::Encoder::new([&SIGNATURE[..], &[v2::VERSION], &[0; 8]].concat(), 3)?;
        frame.include_checksum(true)?;
        frame.write_all(&postcard::to_stdvec(&(body, names)).map_err(io::Error::other)?)?;
        let mut encoded = frame.finish()?;
        stamp(&mut encoded);
        Ok(encoded)
    }

    pub(crate) fn decode(bytes: &[u8]) -> Result<Self, String> {
        match bytes.strip_prefix(SIGNATURE) {
            Some([v1::VERSION, rest @ ..]) => Self::read::<v1::Link>(rest),
            Some([v2::VERSION, rest @ ..]) => Self::read::<v2::Link>(rest),
            // From 32 on it would be text that happens to begin with the signature.
            Some([newer @ 3..32, ..]) => Err(format!(
                "it has version {newer}, from a newer sensor; upgrade the analysers first"
            )),
            _ => Err("it is not from a sensor of Salient".to_owned()),
        }
    }

    /// Reads what follows the version.
    fn read<L: DeserializeOwned + Into<v2::Link>>(bytes: &[u8]) -> Result<Self, String> {
        let (sent, frame) = bytes.split_first_chunk().ok_or("it is cut short")?;
        let mut body = Vec::new();
        zstd::Decoder::new(frame)
            .and_then(|decoder| decoder.take(LARGEST_BODY).read_to_end(&mut body))
            .map_err(|error| format!("it is damaged ({error})"))?;
        let damaged = |error| format!("it is damaged ({error})");
        let (body, rest) = postcard::take_from_bytes::<Body<L>>(&body).map_err(damaged)?;
        // Version 1 ends here.
        let names = if rest.is_empty() {
            Vec::new()
        } else {
            postcard::from_bytes(rest).map_err(damaged)?
        };
        Self::unpack(body, names, i64::from_le_bytes(*sent))
            .ok_or_else(|| "it holds an impossible time or link".to_owned())
    }

    /// `None` unless every value is one that a sensor can send.
    fn unpack(
        body: Body<impl Into<v2::Link>>,
        names: Vec<Vec<v2::Sighting>>,
        sent: i64,
    ) -> Option<Self> {
        let Body { segment, sensor, epoch, width, reached, pieces: packed } = body;
        let start_of = |slice: i64| slice.checked_mul(width).and_then(Time::from_unix_micros);
        let mut pieces = Vec::new();
        let mut names = names.into_iter();
        for format::Piece { slice, part: number, links } in packed {
            let start = start_of(slice)?.unix_micros();
            let mut part = Part::default();
            for name in names.next().into_iter().flatten() {
                part.names.push(name.unpack(start.checked_add(width)?)?);
            }
            for link in links {
                let unpacked = link.into().unpack(start);
                let (link, samples) = unpacked.filter(|(link, samples)| is_sound(link, samples))?;
                part.push(link, &samples);
            }
            if part.is_empty() {
                return None;
            }
            pieces.push(Piece { slice, number, part });
        }
        let are_times_sound = width > 0
            && Time::from_unix_micros(sent).is_some()
            && reached.is_none_or(|slice| start_of(slice).is_some());
        are_times_sound.then_some(Self { segment, sensor, epoch, width, reached, pieces, sent })
    }
}

fn is_sound(link: &Link, samples: &[Sample]) -> bool {
    link.src != link.dst
        && (0.0..=MOST_FLOWS).contains(&link.flows)
        && (link.flows > 0.0 || link.outcomes != Outcomes::default())
        && link.ports.count() <= 1 << 16
        && samples.len() <= SAMPLES_PER_LINK
}
