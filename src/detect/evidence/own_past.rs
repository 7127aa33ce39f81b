//! More than its own past: more flows, ports, packets or peers than a pair or host usually has.
//!
//! The baselines have already put that surprise on each link. But on a quiet network every change
//! is surprising, so this keeps it only where the effect is also large enough to matter. With
//! addresses and times alone, surprise is all that there is to go by. Where the input shows what
//! the connections did, a few dozen that worked are a web page, and those that failed are for
//! `failed_contacts` and `crowd` to judge.

use foldhash::HashMap;

use super::key::Key;
use super::kind::{Contact, EvidenceKind, Observation};
use crate::model::protocol::{ICMP, ICMP6, TCP};
use crate::model::{Cause, Direction, Evidence, Link, Measure, Scale, ScoredLink, ServiceClass};

/// What matters in connections that worked: so many of one pair in about ten minutes, so many new
/// peers, or so many connections with all peers. Each is about twice the most
/// that the harmless hosts of the field sets reach.
const MANY_CONNECTIONS: f32 = 1000.0;
const MANY_PEERS: f64 = 400.0;
const MANY_IN_ALL: f64 = 3000.0;
/// Fewer new callers matter too, from this many on, if they are this many times the usual.
const MANY_CALLERS: f64 = 60.0;
const CALLERS_MULTIPLE: f64 = 25.0;
/// A pair that is always busy must also have this many times its usual flows.
const MULTIPLE: f64 = 8.0;
/// Packets in a slice. At the default length that is twice a video call's.
const MANY_PACKETS: u64 = 30_000;
/// New peers of an inside host on one and the same uncommon TCP service. File sharers have more, but
/// each on a port of its own.
const MANY_ON_ONE_SERVICE: u32 = 8;
/// The nats that chance gives some host now and then.
const BY_CHANCE: f32 = 7.0;
/// With addresses and times alone, a burst of calls to the outside is a web page up to this size.
const PAGE: f32 = 150.0;

/// Whether a measure of this link can be evidence at all. Size alone never is: it is a download
/// or `upload`'s to judge. Packets are, if nothing suggests that the other end asked for them.
pub(in crate::detect) fn is_telling(link: &Link, measure: Measure) -> bool {
    match measure {
        Measure::Bytes => false,
        Measure::Packets if link.packets < MANY_PACKETS => false,
        Measure::Packets => match (link.sent.packets.get(), link.received.packets.get()) {
            // A transfer with offloading has as few as one acknowledgement for 100 packets.
            (Some(sent), Some(received)) => received < sent / 1000,
            _ => {
                let has_payload = link.bytes / link.packets > 100;
                let may_be_transfer = link.ports.services().any(|service| {
                    service.protocol.is_none_or(|protocol| protocol == TCP)
                        || matches!(service.class(), ServiceClass::Web | ServiceClass::KeepAlive)
                });
                !(has_payload && may_be_transfer)
            }
        },
        _ => true,
    }
}

/// The packets that the baselines learn from. Were downloads counted, they would make a
/// flood look ordinary.
pub(in crate::detect) fn counted_packets(link: &Link) -> u64 {
    let is_transfer = link.packets >= MANY_PACKETS && !is_telling(link, Measure::Packets);
    if is_transfer { 0 } else { link.packets }
}

pub(super) struct OwnPast;

/// Whether the input says nothing of how a contact went, beyond a lone packet.
fn is_bare(contact: &Contact, link: &Link) -> bool {
    contact.failures + contact.successes == 0.0
        && link.packets as f64 <= link.flows
        && (link.packets > 0 || link.bytes == 0)
        && !is_everyday(contact)
        && !contact.looks_like_reply
}

fn is_everyday(contact: &Contact) -> bool {
    use ServiceClass::*;
    matches!(
        contact.service().class(),
        Web | AlternativeWeb | Dns | Housekeeping | KeepAlive | Mailbox | PeerToPeer | Traceroute
    )
}

fn is_of_peers(cause: &Cause) -> bool {
    cause.nats > BY_CHANCE && cause.measure != Measure::Volume
}

/// Whether a host that strangers seldom call has a crowd of them within one slice. A public site
/// has one whenever it is linked to.
fn is_sudden_crowd(cause: &Cause) -> bool {
    let amounts = cause.amounts();
    cause.scale == Scale::FASTEST
        && is_of_peers(cause)
        && amounts.observed >= MANY_CALLERS.max(CALLERS_MULTIPLE * amounts.usual)
}

fn is_large(cause: &Cause) -> bool {
    let least = if cause.measure == Measure::Volume { MANY_IN_ALL } else { MANY_PEERS };
    // A slower scale sums over longer, and ordinary life adds up too.
    let amounts = cause.amounts();
    cause.nats > BY_CHANCE
        && amounts.observed - amounts.usual >= least * (cause.scale.slices() as f64).sqrt()
}

fn matters(contact: &Contact, scored: &ScoredLink, on_service: u32) -> bool {
    if is_bare(contact, &scored.link) {
        let is_burst = scored.pair.measure == Measure::Flows
            && !is_of_peers(&scored.fan_out)
            && !is_of_peers(&scored.fan_in);
        return !(is_burst
            && contact.direction == Direction::Outbound
            && contact.relationship.recent < PAGE);
    }
    let has_failed = contact.failures > contact.successes || contact.looks_like_reply;
    let flows = scored.pair.amounts();
    // Some sources make a flow of each ping, and `mtr` sends hundreds a minute.
    let is_ping = matches!(contact.service().protocol, Some(ICMP | ICMP6));
    let many = if is_ping { 5.0 * MANY_CONNECTIONS } else { MANY_CONNECTIONS };
    let is_flood = (contact.relationship.recent >= many
        && flows.observed >= MULTIPLE * flows.usual)
        || (scored.pair.measure == Measure::Packets && scored.pair.nats > 0.0);
    let is_crowd =
        is_large(&scored.fan_out) || is_large(&scored.fan_in) || is_sudden_crowd(&scored.fan_in);
    let is_block = on_service >= MANY_ON_ONE_SERVICE
        && (is_of_peers(&scored.fan_out) || is_of_peers(&scored.fan_in));
    // Reflectors answer requests that were forged in their victim's name.
    let is_reflection = contact.looks_like_reply && is_sudden_crowd(&scored.fan_in);
    is_flood || is_reflection || (!has_failed && (is_crowd || is_block))
}

impl EvidenceKind for OwnPast {
    fn name(&self) -> &'static str {
        Evidence::OWN_PAST
    }

    fn judge(&mut self, seen: &Observation<'_>, links: &mut [ScoredLink]) {
        let surprising: Vec<&Contact> =
            seen.contacts.iter().filter(|contact| links[contact.link].is_surprising()).collect();
        let star = |contact: &Contact| Key::source(contact.key.src).on(contact.service());
        let mut peers = HashMap::<Key, u32>::default();
        for contact in &surprising {
            let is_tcp = contact.service().protocol.is_none_or(|protocol| protocol == TCP);
            if is_tcp
                && contact.direction != Direction::Inbound
                && !is_everyday(contact)
                && contact.relationship.is_new
            {
                *peers.entry(star(contact)).or_default() += 1;
            }
        }
        let mut is_kept = vec![false; links.len()];
        for contact in surprising {
            let on_service = peers.get(&star(contact)).copied().unwrap_or(0);
            is_kept[contact.link] |= matters(contact, &links[contact.link], on_service);
        }
        for (link, _) in links.iter_mut().zip(is_kept).filter(|(_, is_kept)| !is_kept) {
            link.forget_surprise();
        }
    }
}
