//! Contact with an address on one of the operator's threat lists.
//!
//! The list is the operator's own judgement, so it needs no model. A call to a listed address, or
//! an answer to a call from one, is an alert by itself.
//!
//! Listed hosts also probe the whole Internet, and their unanswered probes must stay a lead however
//! many there are. So these are a kind of their own, which marks each probe and gives nats to just
//! one. `salient::listed_probes` takes them from the one before, and gathers the marks into the lead.

use std::net::IpAddr;
use std::sync::Arc;

use super::counters::{Counters, DAY};
use super::key::Key;
use super::kind::{ALERT_NATS, Contact, EvidenceKind, Observation};
use crate::model::{AddressSet, Behaviour, Direction, Evidence, Link, Networks, ScoredLink};

const NAME: &str = "listed";
/// The nats of a contact that was answered, and of a call to a listed address that may not have been.
const ANSWERED: f32 = 3.0 * ALERT_NATS;
const CALLED: f32 = 2.0 * ALERT_NATS;
/// The nats of all unanswered probes together. A lead needs a quarter of an alert's.
const PROBES: f32 = ALERT_NATS / 3.0;
/// Gathering the probes takes time in proportion to their number. Beyond this many in a day, the
/// lead is renewed only when they have grown by the share `GROWTH`.
const MANY_PROBES: f32 = 1000.0;
const GROWTH: f32 = 0.05;

/// The lists as they stand for one slice.
struct Lists<'a>(Vec<(&'a str, Arc<AddressSet>)>);

enum Match {
    /// The address, and the nats for having to do with it.
    Contact(IpAddr, f32),
    Probe(IpAddr),
}

impl<'a> Lists<'a> {
    fn of(seen: &Observation<'a>) -> Self {
        let lists = seen.lists.iter();
        Self(lists.filter_map(|list| Some((list.name.as_str(), list.file.contents()?))).collect())
    }

    /// A feed may list the network's own public addresses, and then all their traffic would match.
    /// A private address is on a list only if the operator has put it there.
    fn hold(&self, host: IpAddr, is_inside: bool) -> bool {
        self.0.iter().any(|(_, addresses)| addresses.contains(host))
            && (!is_inside || Networks::default().is_home(host, None))
    }

    fn find(&self, contact: &Contact, link: &Link) -> Option<Match> {
        let is_src_inside = matches!(contact.direction, Direction::Internal | Direction::Outbound);
        let is_dst_inside = matches!(contact.direction, Direction::Internal | Direction::Inbound);
        let is_answered = is_answered(contact, link);
        if self.hold(link.dst, is_dst_inside) {
            Some(match () {
                () if is_answered => Match::Contact(link.dst, ANSWERED),
                // A reset that turns a probe down can pass for a call, if the probe was not seen.
                () if contact.looks_like_reply || contact.direction == Direction::Inbound => {
                    Match::Probe(link.dst)
                }
                () => Match::Contact(link.dst, CALLED),
            })
        } else if self.hold(link.src, is_src_inside) {
            Some(if is_answered {
                Match::Contact(link.src, ANSWERED)
            } else {
                Match::Probe(link.src)
            })
        } else {
            None
        }
    }

    fn evidence(
        &self,
        contact: &Contact,
        kind: &'static str,
        listed: IpAddr,
        nats: f32,
    ) -> Evidence {
        let holding = self.0.iter().filter(|(_, addresses)| addresses.contains(listed));
        let names = Vec::from_iter(holding.map(|&(name, _)| name));
        let plural = if names.len() > 1 { "s" } else { "" };
        let mut evidence = contact.evidence(kind, Behaviour::Listed, nats);
        evidence.facts.remark =
            Some(format!("{listed} is on the list{plural} {}", names.join(", ")).into());
        evidence
    }
}

/// A connection that began in an earlier slice has no outcome in this one, but still has traffic.
fn is_answered(contact: &Contact, link: &Link) -> bool {
    let is_running =
        link.starts == 0 && link.outcomes.failed() == 0 && contact.relationship.failures == 0.0;
    contact.successes > 0.0
        || link.outcomes.answered > 0
        || (is_running
            && link.sent.packets.get() > Some(1)
            && link.received.packets.get() > Some(1))
}

pub(super) struct Listed;

impl EvidenceKind for Listed {
    fn name(&self) -> &'static str {
        NAME
    }

    fn judge(&mut self, seen: &Observation<'_>, links: &mut [ScoredLink]) {
        let lists = Lists::of(seen);
        for contact in seen.contacts.iter().take_while(|_| !lists.0.is_empty()) {
            let scored = &mut links[contact.link];
            if let Some(Match::Contact(listed, nats)) = lists.find(contact, &scored.link) {
                scored.add_evidence(lists.evidence(contact, NAME, listed, nats));
            }
        }
    }
}

pub(super) struct ListedProbes {
    /// The probes in the network: all of them, and those since the lead was last renewed.
    all: Counters,
    untold: Counters,
}

impl ListedProbes {
    pub(super) fn new() -> Self {
        Self {
            all: Counters::new("listed-probes/all", DAY),
            untold: Counters::new("listed-probes/untold", DAY),
        }
    }
}

impl EvidenceKind for ListedProbes {
    fn name(&self) -> &'static str {
        Evidence::LISTED_PROBES
    }

    fn judge(&mut self, seen: &Observation<'_>, links: &mut [ScoredLink]) {
        let lists = Lists::of(seen);
        let mut probes = Vec::new();
        for contact in seen.contacts.iter().take_while(|_| !lists.0.is_empty()) {
            let scored = &mut links[contact.link];
            if let Some(Match::Probe(listed)) = lists.find(contact, &scored.link) {
                let mark = lists.evidence(contact, self.name(), listed, 0.0);
                scored.add_evidence(mark.clone());
                probes.push((contact.link, mark));
            }
        }
        let count = probes.len() as f32;
        // The nats go where they disturb the other kinds least.
        let nats = |link: usize| links[link].conduct_nats();
        let Some((link, mark)) = probes.into_iter().min_by(|a, b| nats(a.0).total_cmp(&nats(b.0)))
        else {
            return;
        };
        let all = self.all.add(Key::NETWORK, seen.now, count);
        if self.untold.add(Key::NETWORK, seen.now, count) >= GROWTH * all || all < MANY_PROBES {
            self.untold.update(Key::NETWORK, seen.now, |_| 0.0);
            links[link].add_evidence(Evidence { nats: PROBES, ..mark });
        }
    }

    fn counters(&self) -> Vec<&Counters> {
        vec![&self.all, &self.untold]
    }

    fn counters_mut(&mut self) -> Vec<&mut Counters> {
        vec![&mut self.all, &mut self.untold]
    }
}
