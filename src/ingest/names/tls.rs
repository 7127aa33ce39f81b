//! The server name in a TLS ClientHello.
//!
//! A hello with a post-quantum key fills two TCP segments, and browsers shuffle its extensions. So
//! if the first segment lacks the name, it is kept until the next one comes.

use std::net::IpAddr;

use tls_parser::{
    SNIType, TlsExtension, TlsExtensionType, parse_tls_extension_sni_content,
    parse_tls_extension_unknown, parse_tls_handshake_client_hello,
};

use super::witness::{Unreadable, Witness};
use crate::model::NameSource;

/// The header of a record, and that of the handshake message in it.
const HEADERS: usize = 9;
const LONGEST_HELLO: usize = 1 << 14;
/// The hellos that can wait for their next segment. A newer one may take the place of an older.
const PLACES: usize = 256;

/// The payload of a TCP packet.
#[derive(Clone, Copy)]
pub(super) struct Segment<'a> {
    pub(super) client: IpAddr,
    pub(super) server: IpAddr,
    pub(super) sequence: u32,
    pub(super) data: &'a [u8],
    /// Whether the snap length has cut off its end.
    pub(super) is_cut: bool,
}

struct Unfinished {
    client: IpAddr,
    server: IpAddr,
    bytes: Vec<u8>,
}

pub(super) struct Hellos {
    /// The sequence number that each waiting hello goes on with, at the place of its last byte.
    /// Every segment is held against this, so it stands apart and stays in the processor's cache.
    expected: [Option<u32>; PLACES],
    unfinished: Vec<Option<Unfinished>>,
}

enum Search {
    Found(Vec<u8>),
    Absent,
    NeedsMore,
}

/// A hello that is sent to one of the usual ports of a proxy names some other server.
pub(super) fn is_proxy(port: u16) -> bool {
    matches!(port, 1080 | 3128 | 8080)
}

/// A handshake record of any version, which begins with a ClientHello.
#[inline]
fn begins_hello(data: &[u8]) -> bool {
    matches!(data, [0x16, 3, 0..=4, _, _, 1, 0, _, _, ..])
}

impl Hellos {
    pub(super) fn new() -> Self {
        Self { expected: [None; PLACES], unfinished: (0..PLACES).map(|_| None).collect() }
    }

    #[inline]
    pub(super) fn may_be_part(&self, sequence: u32, data: &[u8]) -> bool {
        begins_hello(data) || self.expected[sequence as usize % PLACES] == Some(sequence)
    }

    pub(super) fn read(
        &mut self,
        segment: Segment<'_>,
        witness: &mut Witness<'_>,
    ) -> Result<(), Unreadable> {
        let Segment { client, server, sequence, data, is_cut } = segment;
        let place = sequence as usize % PLACES;
        let is_awaited = self.expected[place] == Some(sequence);
        let earlier = self.unfinished[place]
            .take_if(|hello| is_awaited && hello.client == client && hello.server == server);
        let bytes = match earlier {
            Some(hello) => {
                self.expected[place] = None;
                [&hello.bytes[..], data].concat()
            }
            None if begins_hello(data) => data.to_vec(),
            None => return Ok(()),
        };
        match server_name(&bytes)? {
            Search::Found(name) => witness.saw(NameSource::Tls, &name, [server], Some(client)),
            Search::Absent => {}
            Search::NeedsMore if is_cut => return Err(Unreadable),
            Search::NeedsMore => {
                let next = sequence.wrapping_add(data.len() as u32);
                let place = next as usize % PLACES;
                self.expected[place] = Some(next);
                let displaced =
                    self.unfinished[place].replace(Unfinished { client, server, bytes });
                if displaced.is_some_and(|hello| hello.client != client || hello.server != server) {
                    return Err(Unreadable);
                }
            }
        }
        Ok(())
    }
}

/// Searches as much of a hello as there is. `bytes` begin with its record's header.
fn server_name(bytes: &[u8]) -> Result<Search, Unreadable> {
    let (&[.., high, low], body) = bytes.split_first_chunk::<HEADERS>().ok_or(Unreadable)?;
    let length = usize::from(u16::from_be_bytes([high, low]));
    if length > LONGEST_HELLO {
        return Err(Unreadable);
    }
    // The parser takes only whole messages, so zeros stand in for what has not come.
    let missing = length.saturating_sub(body.len());
    let mut body = body.to_vec();
    body.resize(length, 0);
    let not_found = if missing > 0 { Search::NeedsMore } else { Search::Absent };
    let Ok((after, hello)) = parse_tls_handshake_client_hello(&body) else {
        return if missing > 0 { Ok(not_found) } else { Err(Unreadable) };
    };
    let mut extensions = hello.ext.unwrap_or_default();
    while let Ok((rest, TlsExtension::Unknown(kind, data))) =
        parse_tls_extension_unknown(extensions)
        && rest.len() + after.len() >= missing
    {
        if kind == TlsExtensionType::ServerName {
            let Ok((_, TlsExtension::SNI(names))) = parse_tls_extension_sni_content(data) else {
                return Err(Unreadable);
            };
            let name = names.iter().find(|(kind, _)| *kind == SNIType::HostName);
            return Ok(name.map_or(Search::Absent, |(_, name)| Search::Found(name.to_vec())));
        }
        extensions = rest;
    }
    Ok(not_found)
}
