//! IP fragments: attributed to their flow, or, for exported datagrams, put together again.

use etherparse::defrag::IpDefragBuf;
use etherparse::{IpFragOffset, IpNumber};

use super::layers::{Ip, Original};
use crate::ingest::recent::Recent;
use crate::model::Record;
use crate::model::protocol::UDP;

const MAX_FIRST_FRAGMENTS: usize = 16_384;
const MAX_REASSEMBLIES: usize = 256;
/// Packet numbers come round again, so a first fragment is believed for only so many microseconds.
const LIFETIME: i64 = 30_000_000;

pub(super) struct FirstFragments(Recent<Original, Record>);

impl FirstFragments {
    pub(super) fn new() -> Self {
        Self(Recent::new(MAX_FIRST_FRAGMENTS))
    }

    pub(super) fn remember(&mut self, original: Original, first: &Record) {
        self.0.make_room();
        self.0.entry(original, || first.clone()).clone_from(first);
    }

    /// Gives a later fragment the flow of its first one. Without that it has no ports.
    pub(super) fn complete(&self, original: Original, later: &mut Record) {
        let (time, bytes) = (later.flow.time, later.flow.bytes);
        let is_recent =
            |first: &&Record| (time.unix_micros() - first.flow.time.unix_micros()).abs() < LIFETIME;
        if let Some(first) = self.0.get(&original).filter(is_recent) {
            later.clone_from(first);
            later.flow.time = time;
            later.flow.bytes = bytes;
        }
    }
}

pub(in crate::ingest) struct Reassembly(Recent<Original, Option<IpDefragBuf>>);

impl Reassembly {
    pub(in crate::ingest) fn new() -> Self {
        Self(Recent::new(MAX_REASSEMBLIES))
    }

    /// The source port and payload of the UDP datagram that `ip` is, or completes.
    pub(in crate::ingest) fn datagram(&mut self, ip: &Ip<'_>) -> Option<(u16, Vec<u8>)> {
        let split =
            |udp: &[u8]| Some((u16::from_be_bytes(*udp.first_chunk()?), udp.get(8..)?.to_vec()));
        if ip.protocol != UDP {
            return None;
        }
        let Some(fragment) = ip.fragment else { return split(ip.payload) };
        self.0.make_room();
        let slot = self.0.entry(fragment.of, || None);
        let whole = slot.get_or_insert_with(|| IpDefragBuf::new(IpNumber::UDP, vec![], vec![]));
        let offset = IpFragOffset::try_new(fragment.offset).ok()?;
        whole.add(offset, !fragment.is_last, ip.payload).ok()?;
        split(slot.take_if(|whole| whole.is_complete())?.data())
    }
}
