//! The model that `rhythm` and `dead_host` share: how unusual it is for a program to keep calling
//! one host, by how long it has kept on and on which service.
//!
//! It counts the minutes of the last day that had a call. Harmless programs either poll slowly,
//! like telemetry, or not for long, like a page left open, so that count has a steep tail.

use super::counters::Counters;
use super::key::Key;
use super::kind::{ALERT_NATS, Contact, Observation};
use crate::model::ServiceClass;
use crate::model::protocol::{ICMP, ICMP6};

/// The tail's exponent, fitted to the steady outbound pairs of the field sets.
const TAIL: f32 = 3.0;
/// The minutes at which an ordinary case on the web is an alert. A call every five minutes never
/// gets past 288, and one every minute gets here in eight and a half hours.
const ALERTING_MINUTES: f32 = 430.0;
/// The nats lost for each factor e of the source's such pairs on rare ports. A host with many is
/// sharing files, or is for `weak_rhythms` to judge.
const FILE_SHARER: f32 = 1.5;
/// The nats for a source that an open alert already names.
const SUSPECT: f32 = 3.0;

/// The log ratio of a service's share among control channels to its share among harmless pollers,
/// against that of the web. `None` where polling is all that the service is for.
fn service_nats(contact: &Contact) -> Option<f32> {
    let is_ping = matches!(contact.service().protocol, Some(ICMP | ICMP6));
    Some(match contact.service().class() {
        _ if is_ping => -3.0,
        ServiceClass::Housekeeping | ServiceClass::Traceroute => return None,
        ServiceClass::KeepAlive | ServiceClass::Mailbox | ServiceClass::PeerToPeer => -3.0,
        ServiceClass::Dns if contact.relationship.began_midway() => -1.5,
        // What a host has asked since it came up is its resolver.
        ServiceClass::Dns => -6.0,
        ServiceClass::Web | ServiceClass::Unknown => 0.0,
        ServiceClass::MailDelivery | ServiceClass::WindowsSharing | ServiceClass::Database => 0.0,
        ServiceClass::AlternativeWeb | ServiceClass::RemoteLogin => 2.5,
        ServiceClass::Rare => 4.5,
    })
}

/// Counts the contact among the pairs that keep on, and returns its nats for so many `minutes`.
/// `usual_pairs` is how many such pairs an ordinary small network has at a time. Where there are
/// more, more are long by chance.
pub(super) fn nats(
    contact: &Contact,
    minutes: f32,
    usual_pairs: f32,
    running: &mut Counters,
    seen: &Observation<'_>,
) -> Option<f32> {
    let class = contact.service().class();
    // The callers of one host count as one pair.
    let covered = contact.elapsed / (1.0 + contact.other_callers);
    let mut count = |key| running.add_running(key, seen.now, covered, seen.watched).max(1.0);
    let population = -0.5 * (count(Key::NETWORK) / usual_pairs).ln();
    let peers = if class == ServiceClass::Rare { count(Key::source(contact.key.src)) } else { 1.0 };
    let lasting = ALERT_NATS + TAIL * (minutes / ALERTING_MINUTES).ln();
    let suspect = if (seen.is_suspect)(contact.key.src) { SUSPECT } else { 0.0 };
    Some(lasting + service_nats(contact)? + population - FILE_SHARER * peers.ln() + suspect)
}
