//! The frames of a pcap or pcapng file.

use std::io::{self, Read};

use pcap_parser::nom::{Err as Failure, IResult, Needed};
use pcap_parser::{Block, LegacyPcapBlock, PcapError, PcapHeader};

use super::dissector::Dissector;
use super::frame::Frame;
use super::layers::LinkType;
use crate::ingest::error::{InputError, Kind};
use crate::ingest::options::InputConfig;
use crate::ingest::stage::{CHUNK, Chunk, Stage};
use crate::model::{Reason, Record, Stream, Time};

const PCAPNG: &[u8] = b"\x0a\x0d\x0d\x0a";
const LARGEST_BLOCK: usize = 16 << 20;
const MAX_INTERFACES: usize = 65_536;
const READ_AT_ONCE: u64 = 1 << 17;

/// Whether a file that begins with `head` is a capture.
#[inline]
pub(in crate::ingest) fn is_capture(head: &[u8]) -> bool {
    match head {
        // Text can begin with the same four line ends, so the byte-order mark is checked too.
        [0x0a, 0x0d, 0x0d, 0x0a, _, _, _, _, 0x1a | 0x4d, 0x2b | 0x3c, ..] => true,
        [0xa1, 0xb2, 0xc3, 0xd4, ..] | [0xa1, 0xb2, 0x3c, 0x4d, ..] => true,
        [0xd4, 0xc3, 0xb2, 0xa1, ..] | [0x4d, 0x3c, 0xb2, 0xa1, ..] => true,
        _ => head.starts_with(b"\x34\xcd\xb2\xa1"),
    }
}

struct Interface {
    link: LinkType,
    ticks_a_second: u64,
    offset_seconds: i64,
}

enum Format {
    Unread,
    Pcap(PcapHeader),
    Pcapng { big_endian: bool, interfaces: Vec<Interface> },
}

/// What one block of the file turned out to be.
enum Parsed<'a> {
    Frame(Frame<'a>),
    BadFrame(&'static str),
    UnsupportedLink(LinkType),
    Other,
}

type Outcome<'a, T> = IResult<&'a [u8], T, PcapError<&'a [u8]>>;

pub(in crate::ingest) struct CaptureFile {
    name: String,
    /// `None` once it has ended or failed.
    stream: Option<Stream>,
    failure: Option<io::Error>,
    buffer: Vec<u8>,
    start: usize,
    format: Format,
    packets: u64,
    last_time: Time,
}

struct Packets {
    file: CaptureFile,
    dissector: Dissector,
}

impl Stage<Record> for Packets {
    fn fill(&mut self, chunk: &mut Chunk<Record>) {
        let Self { file, dissector } = self;
        while chunk.len() < CHUNK {
            let take =
                |frame: Frame<'_>| dissector.record(frame).map(|one| chunk.push_back(Ok(one)));
            match file.next_with(take) {
                Some(Ok(())) => {}
                Some(Err(error)) => chunk.push_back(Err(error)),
                None => return,
            }
            if let Some(rejection) = dissector.take_rejection() {
                chunk.push_back(Ok(*rejection));
            }
            while let Some(name) = dissector.take_name() {
                chunk.push_back(Ok(name));
            }
        }
    }
}

impl CaptureFile {
    pub(in crate::ingest) fn new(name: &str, stream: Stream) -> Self {
        Self {
            name: name.to_owned(),
            stream: Some(stream),
            failure: None,
            buffer: Vec::new(),
            start: 0,
            format: Format::Unread,
            packets: 0,
            last_time: Time::at(0),
        }
    }

    /// A record for each packet. With `tunnels`, it describes the innermost one.
    pub(in crate::ingest) fn records(self, input: &InputConfig) -> impl Stage<Record> + use<> {
        let dissector = Dissector::new(input.tunnels).with_names(input.reads_names);
        Packets { file: self, dissector }
    }

    /// Hands the next frame to `take`.
    #[inline]
    pub(in crate::ingest) fn next_with<T>(
        &mut self,
        take: impl FnOnce(Frame<'_>) -> Result<T, Reason>,
    ) -> Option<Result<T, InputError>> {
        loop {
            let unread = &self.buffer[self.start..];
            let (rest, parsed) = match self.format.parse(unread, self.last_time) {
                Ok(parsed) => parsed,
                Err(Failure::Incomplete(needed)) => {
                    let needed = if let Needed::Size(size) = needed { size.get() } else { 1 };
                    if unread.len().saturating_add(needed) > LARGEST_BLOCK {
                        return self.give_up(Kind::Unreadable, "damaged: it claims over 16 MiB");
                    } else if self.stream.is_none() {
                        return self.end();
                    }
                    self.fill(needed);
                    continue;
                }
                Err(_) => return self.give_up(Kind::Unreadable, "the file is damaged here"),
            };
            self.start = self.buffer.len() - rest.len();
            let (reason, detail) = match parsed {
                Parsed::Other => continue,
                Parsed::UnsupportedLink(link) => {
                    let cause = format!("{link} is not supported; capture on Ethernet or raw IP");
                    self.close();
                    return Some(Err(InputError::unreadable(&self.name, cause)));
                }
                Parsed::BadFrame(problem) => (Reason::BadPacket, problem.to_owned()),
                Parsed::Frame(frame) => {
                    self.last_time = frame.time;
                    match take(frame) {
                        Ok(taken) => {
                            self.packets += 1;
                            return Some(Ok(taken));
                        }
                        Err(Reason::UnsupportedLink) => {
                            (Reason::UnsupportedLink, format!("{} is not supported", frame.link))
                        }
                        Err(reason) => (reason, reason.meaning().to_owned()),
                    }
                }
            };
            return Some(Err(self.error(Kind::Row(reason), &detail)));
        }
    }

    fn error(&mut self, kind: Kind, cause: &str) -> InputError {
        self.packets += 1;
        InputError::new(kind, &format!("{}, packet {}", self.name, self.packets), None, cause)
    }

    fn give_up<T>(&mut self, kind: Kind, cause: &str) -> Option<Result<T, InputError>> {
        self.close();
        Some(Err(self.error(kind, cause)))
    }

    /// Leaves the rest of the file unread.
    fn close(&mut self) {
        self.stream = None;
        self.failure = None;
        self.start = self.buffer.len();
    }

    fn end<T>(&mut self) -> Option<Result<T, InputError>> {
        match &self.failure {
            Some(failure) => {
                let cause = format!("the file is damaged or cut short here ({failure})");
                self.give_up(Kind::Unreadable, &cause)
            }
            None if self.start == self.buffer.len() => None,
            // A capture that is stopped or copied midway ends like this, and has lost nothing else.
            None => self.give_up(Kind::Row(Reason::CutShort), Reason::CutShort.meaning()),
        }
    }

    fn fill(&mut self, needed: usize) {
        self.buffer.drain(..std::mem::take(&mut self.start));
        let Some(stream) = &mut self.stream else { return };
        match stream.take(READ_AT_ONCE.max(needed as u64)).read_to_end(&mut self.buffer) {
            Ok(1..) => {}
            outcome => {
                self.stream = None;
                self.failure = outcome.err();
            }
        }
    }
}

impl Format {
    #[inline]
    fn parse<'a>(&mut self, bytes: &'a [u8], last_time: Time) -> Outcome<'a, Parsed<'a>> {
        match self {
            Self::Unread if bytes.starts_with(PCAPNG) => {
                *self = Self::Pcapng { big_endian: false, interfaces: Vec::new() };
                Ok((bytes, Parsed::Other))
            }
            Self::Unread => {
                let (rest, header) = pcap_parser::parse_pcap_header(bytes)?;
                // The upper bits tell of a frame check sequence.
                let link = LinkType(header.network.0 as u16);
                *self = Self::Pcap(header);
                Ok((
                    rest,
                    if link.is_supported() { Parsed::Other } else { Parsed::UnsupportedLink(link) },
                ))
            }
            // Files joined by `cat` have a header each.
            Self::Pcap(_) if has_version_2(bytes) && is_capture(bytes) => {
                *self = Self::Unread;
                Ok((bytes, Parsed::Other))
            }
            Self::Pcap(header) => {
                let (rest, packet) = match header {
                    _ if header.is_modified_format() => {
                        pcap_parser::parse_pcap_frame_modified(bytes)
                    }
                    _ if header.is_bigendian() => pcap_parser::parse_pcap_frame_be(bytes),
                    _ => pcap_parser::parse_pcap_frame(bytes),
                }?;
                Ok((rest, Parsed::Frame(pcap_frame(header, &packet))))
            }
            Self::Pcapng { big_endian, interfaces } => {
                let (rest, block) = match big_endian {
                    true => pcap_parser::parse_block_be(bytes),
                    false => pcap_parser::parse_block_le(bytes),
                }?;
                Ok((rest, pcapng_block(&block, big_endian, interfaces, last_time)))
            }
        }
    }
}

fn has_version_2(header: &[u8]) -> bool {
    matches!(header.get(4..8), Some([2, 0, 4, 0] | [0, 2, 0, 4]))
}

#[inline]
fn pcap_frame<'a>(header: &PcapHeader, packet: &LegacyPcapBlock<'a>) -> Frame<'a> {
    let micros = packet.ts_usec / if header.is_nanosecond_precision() { 1000 } else { 1 };
    Frame {
        time: Time::at(i64::from(packet.ts_sec) * 1_000_000 + i64::from(micros)),
        link: LinkType(header.network.0 as u16),
        data: packet.data,
        missing: packet.origlen.saturating_sub(packet.caplen),
    }
}

fn pcapng_block<'a>(
    block: &Block<'a>,
    big_endian: &mut bool,
    interfaces: &mut Vec<Interface>,
    last_time: Time,
) -> Parsed<'a> {
    let (interface, ticks, data, length) = match block {
        Block::SectionHeader(section) => {
            *big_endian = section.big_endian();
            interfaces.clear();
            return Parsed::Other;
        }
        Block::InterfaceDescription(described) if interfaces.len() < MAX_INTERFACES => {
            let exponent = u32::from(described.if_tsresol & 0x7f);
            let base: u64 = if described.if_tsresol & 0x80 == 0 { 10 } else { 2 };
            let offset = described.if_tsoffset;
            interfaces.push(Interface {
                link: LinkType(described.linktype.0 as u16),
                ticks_a_second: base.saturating_pow(exponent),
                // The parser reads this option as little-endian in either kind of file.
                offset_seconds: if *big_endian { offset.swap_bytes() } else { offset },
            });
            return Parsed::Other;
        }
        Block::EnhancedPacket(packet) => {
            let ticks = u64::from(packet.ts_high) << 32 | u64::from(packet.ts_low);
            let data = packet.data.get(..packet.caplen as usize).unwrap_or(packet.data);
            (packet.if_id, Some(ticks), data, packet.origlen)
        }
        Block::SimplePacket(packet) => (0, None, packet.data, packet.origlen),
        Block::Unknown(unknown) if [2, 2 << 24].contains(&unknown.block_type) => {
            return Parsed::BadFrame("an obsolete kind of block; rewrite the file with `editcap`");
        }
        _ => return Parsed::Other,
    };
    let Some(interface) = interfaces.get(interface as usize) else {
        return Parsed::BadFrame("from an interface that the file has not described");
    };
    let stamped = |ticks: u64| {
        let micros = i128::from(ticks) * 1_000_000 / i128::from(interface.ticks_a_second)
            + i128::from(interface.offset_seconds) * 1_000_000;
        Time::from_unix_micros(micros.try_into().ok()?)
    };
    // A simple packet block has no time, and takes that of the packet before it.
    let Some(time) = ticks.map_or(Some(last_time), stamped) else {
        return Parsed::BadFrame("its time is out of range");
    };
    let missing = length.saturating_sub(data.len() as u32);
    Parsed::Frame(Frame { time, link: interface.link, data, missing })
}
