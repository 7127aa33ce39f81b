//! What a firewall's blocks say, for the test of failed first contacts.
//!
//! That test takes a failure for a wrong guess. But a firewall blocks by its rules, whether or not
//! the host is there, and many firewalls log nothing else. A browser whose QUIC is blocked then
//! fails on hundreds of hosts, with no answer to speak for it.
//!
//! So for blocked contacts it is only their number that counts, and a walk must rise further:
//! beyond what a client of that service ordinarily calls, and the further the more hosts of the
//! network are blocked in the same way. Neither excuse holds for a run through neighbouring
//! addresses, which no client makes.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use super::counters::{Counters, DAY, HOUR};
use super::key::Key;
use super::kind::Contact;
use crate::model::{Direction, Outcomes, ServiceClass, Time};

/// Refusals are a firewall's if they are this share of all outcomes, in the whole input or of one
/// host on one service of the Internet. Real hosts answer some contacts and ignore others.
const NEARLY_ALL: f32 = 0.9;
/// A source counts as blocked on a service once it has been so on this many hosts.
const SEVERAL_HOSTS: f32 = 2.5;
/// So many addresses of one block of 256 are a sweep. A content network shows one client fewer.
const NEIGHBOURS: f32 = 32.0;

/// The hosts on the Internet that a harmless client calls in some hours, in multiples of the nine
/// or so that chance allows.
fn ordinary_breadth(class: ServiceClass) -> f32 {
    use ServiceClass::*;
    match class {
        Web | Dns | PeerToPeer => 200.0,
        Housekeeping | KeepAlive | Mailbox | AlternativeWeb | Traceroute | Rare | Unknown => 5.0,
        MailDelivery | RemoteLogin | WindowsSharing | Database => 0.0,
    }
}

pub(super) struct Blocking {
    /// In the whole input, and by source and service: refusals, less the other outcomes at the
    /// odds of [`NEARLY_ALL`].
    excess: Counters,
    /// Blocked first contacts: by source and service, and also by block of addresses.
    hosts: Counters,
    /// By service: the sources that are blocked on several hosts. Also 1 for each of them.
    sources: Counters,
}

impl Blocking {
    pub(super) fn new() -> Self {
        Self {
            excess: Counters::new("failed-contacts/refusals", DAY),
            hosts: Counters::new("failed-contacts/blocked-hosts", 6.0 * HOUR),
            sources: Counters::new("failed-contacts/blocked-sources", 6.0 * HOUR),
        }
    }

    /// Takes in the outcomes of all of a slice, before its contacts are looked at.
    pub(super) fn note_slice(&mut self, outcomes: Outcomes, now: Time) {
        self.excess.add(Key::NETWORK, now, excess(outcomes));
    }

    /// Takes in a first contact, whose link has these `outcomes`. Returns whether it was blocked.
    pub(super) fn note_contact(
        &mut self,
        contact: &Contact,
        outcomes: Outcomes,
        now: Time,
    ) -> bool {
        let own = own_key(contact);
        // Most sources are never refused, and need no row.
        if contact.direction == Direction::Outbound
            && (outcomes.refused > 0 || self.excess.get(own, now) != 0.0)
        {
            self.excess.add(
                own,
                now,
                excess(outcomes) / (outcomes.failed() as f32 + outcomes.answered as f32).max(1.0),
            );
        }
        let is_blocked = self.is_blocked(contact, outcomes, now);
        if is_blocked && contact.direction != Direction::Inbound {
            self.hosts.add(block_key(contact), now, 1.0);
            if self.hosts.add(own, now, 1.0) >= SEVERAL_HOSTS {
                let counted = self.sources.get(own, now);
                self.sources.update(own, now, |_| 1.0);
                self.sources.add(Key::NETWORK.on(contact.service()), now, 1.0 - counted);
            }
        }
        is_blocked
    }

    /// Whether a firewall, and not its destination, has turned a contact down.
    pub(super) fn is_blocked(&self, contact: &Contact, outcomes: Outcomes, now: Time) -> bool {
        let is_nearly_all = |key| self.excess.get(key, now) > 0.0;
        outcomes.refused > 0
            && contact.successes == 0.0
            && (is_nearly_all(Key::NETWORK)
                || (contact.direction == Direction::Outbound && is_nearly_all(own_key(contact))))
    }

    /// How many times further than chance the walk across hosts of a blocked contact may rise.
    pub(super) fn allowance(&self, contact: &Contact, now: Time) -> f32 {
        if self.hosts.get(block_key(contact), now) >= NEIGHBOURS {
            return 0.0;
        }
        let all = self.sources.get(Key::NETWORK.on(contact.service()), now);
        let others = (all - self.sources.get(own_key(contact), now)).max(0.0);
        let breadth = ordinary_breadth(contact.service().class());
        others + if contact.may_be_outbound() { breadth } else { 0.0 }
    }

    pub(super) fn counters(&self) -> [&Counters; 3] {
        [&self.excess, &self.hosts, &self.sources]
    }

    pub(super) fn counters_mut(&mut self) -> [&mut Counters; 3] {
        [&mut self.excess, &mut self.hosts, &mut self.sources]
    }
}

/// Above zero if nearly all of these are refusals.
fn excess(outcomes: Outcomes) -> f32 {
    let others = outcomes.answered as f32 + outcomes.unanswered as f32;
    outcomes.refused as f32 - others * NEARLY_ALL / (1.0 - NEARLY_ALL)
}

fn own_key(contact: &Contact) -> Key {
    Key::source(contact.key.src).on(contact.service())
}

/// The contact's key, with the last byte of its destination left out.
fn block_key(contact: &Contact) -> Key {
    let dst = match contact.key.dst {
        IpAddr::V4(address) => Ipv4Addr::from_bits(address.to_bits() | 0xff).into(),
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() | 0xff).into(),
    };
    Key { dst, ..contact.key }
}
