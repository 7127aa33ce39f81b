//! Floods of replies that nobody asked for, where one record cannot show it.
//!
//! In a reflection attack, servers answer requests that were forged in the victim's name. The
//! servers are then the sources, and the victim has begun nothing. But a sample, or a record
//! without TCP flags, often shows an ordinary reply without its request. So a host is taken for a
//! victim only when many servers of one service reply to it, and it is hardly seen to ask.

use std::net::IpAddr;

use super::initiator::{STAGES, carries_data};
use crate::ingest::recent::Recent;
use crate::model::protocol::{ACK, SYN, TCP, UDP};
use crate::model::{Period, Record};

/// So many servers must reply, and so many times more often than the host asks. If requests and
/// replies are sampled alike, that happens by chance about once in 100,000 times.
const SERVERS: usize = 24;
const REPLIES_PER_REQUEST: u32 = 8;
/// The counts start again after so long without a reply, and are halved as often.
const MEMORY: i64 = Period::seconds(120).micros();
const MAX_HOSTS: usize = 16_384;
/// QUIC downloads are nearly all replies.
const QUIC: u16 = 443;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Client {
    host: IpAddr,
    protocol: Option<u8>,
    server_port: Option<u16>,
}

impl Client {
    fn of(Record { flow, .. }: &Record) -> Self {
        Self { host: flow.src, protocol: flow.protocol, server_port: flow.dst_port }
    }
}

#[derive(Default)]
struct Replies {
    requests: u32,
    replies: u32,
    /// The first [`SERVERS`] that replied.
    servers: Vec<IpAddr>,
    /// The serial numbers of the first pieces that still name the host as their source.
    pieces: Vec<u32>,
    since: i64,
}

pub(super) struct Reflections(Recent<Client, Replies>);

/// Whether a record, with the presumed client as its source, holds only what a reflector sends.
#[inline]
pub(super) fn is_lone_reply(Record { flow, seen, .. }: &Record) -> bool {
    flow.src_packets().is_none_or(|sent| sent == 0)
        && flow.dst_packets().is_some_and(|received| received > 0)
        && match flow.protocol {
            Some(UDP) => flow.dst_port != Some(QUIC),
            Some(TCP) if seen.reply_flags == 0 => !carries_data(flow),
            Some(TCP) => seen.reply_flags & STAGES == SYN | ACK,
            _ => false,
        }
}

impl Reflections {
    pub(super) fn new() -> Self {
        Self(Recent::new(MAX_HOSTS))
    }

    /// Counts a record in which the source was seen to send.
    #[inline]
    pub(super) fn request(&mut self, record: &Record) {
        if self.0.len() > 0
            && let Some(known) = self.0.get_mut(&Client::of(record))
        {
            known.requests = known.requests.saturating_add(1);
        }
    }

    /// Counts a lone reply, which begins the piece with this serial number. Returns the pieces
    /// that are now known to be reflected.
    pub(super) fn reply(&mut self, record: &Record, piece: u32) -> Vec<u32> {
        self.0.make_room();
        let known = self.0.entry(Client::of(record), Replies::default);
        let time = record.end().unix_micros();
        if (time - known.since).abs() > 2 * MEMORY {
            *known = Replies { since: time, ..Replies::default() };
        } else if time - known.since > MEMORY {
            known.since = time;
            known.requests /= 2;
            known.replies /= 2;
        }
        known.replies = known.replies.saturating_add(1);
        if known.servers.len() < SERVERS && !known.servers.contains(&record.flow.dst) {
            known.servers.push(record.flow.dst);
        }
        let least = known.requests.saturating_mul(REPLIES_PER_REQUEST).max(SERVERS as u32);
        let is_victim = known.servers.len() == SERVERS && known.replies >= least;
        if is_victim || known.pieces.len() < 4 * SERVERS {
            known.pieces.push(piece);
        }
        if is_victim { std::mem::take(&mut known.pieces) } else { Vec::new() }
    }
}
