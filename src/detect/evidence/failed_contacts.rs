//! Failed first contacts: a scan, a worm, or a bot that sends spam.
//!
//! A host that knows where it is going is mostly answered, and one that guesses is mostly not.
//! This is the sequential test of Jung, Paxson, Berger and Balakrishnan (2004). Each first contact
//! moves a *walk* up by the log likelihood ratio if it fails, and down if it is answered. There is
//! a walk for each source on each service, across hosts, and one for each pair, across ports.
//! What a walk gains beyond chance is shared among the links that failed, so that their star sums
//! to it again.
//!
//! The Internet probes every public address all day. So the more probers a network sees, the more
//! it takes for one of them to be evidence, and the rest are only marked as probing.
//! Contacts that a firewall has blocked count for less too, as `blocking` explains.

use foldhash::HashMap;

use super::blocking::Blocking;
use super::counters::{Counters, DAY, HOUR};
use super::key::Key;
use super::kind::{Contact, EvidenceKind, Observation};
use crate::model::protocol::TCP;
use crate::model::{
    Behaviour, Direction, Evidence, Facts, Outcomes, ScoredLink, Service, ServiceClass, Time,
};

const NAME: &str = "failed-contacts";
/// The share of a scanner's first contacts that fail, from Jung et al.
const SCANNER_FAILS: f32 = 0.8;
/// The network's own share on a service counts as much as the prior after so many first contacts.
const PRIOR_CONTACTS: f32 = 50.0;
/// The nats that a harmless host's walk reaches now and then, since failures come together, as
/// when a site is down. It is also the most that a walk can fall below zero, so that answered
/// contacts cannot hide a later scan. With the alert's 12, it takes 19 failures on TCP.
const CHANCE: f32 = 10.0;
/// In seconds. A sweep of one host in ten minutes still gets past chance.
const MEMORY: f32 = 6.0 * HOUR;
/// The most probers counted in one slice, so that one flood of forged sources does not make the
/// network look exposed for a day.
const MOST_PROBERS: usize = 20;

/// The share of harmless first contacts that fail. Jung et al. take 0.2 for TCP. The others are
/// rounded from the harmless hosts of the field sets.
fn prior_failure_share(contact: &Contact) -> f32 {
    let service = contact.service();
    match service.class() {
        // Browsers try IPv6 first even where it leads nowhere, and it is too large to sweep.
        ServiceClass::Web if contact.may_be_outbound() && contact.key.dst.is_ipv6() => {
            SCANNER_FAILS
        }
        // Filters block trackers, and in an outage every site fails.
        ServiceClass::Web if contact.may_be_outbound() => 0.5,
        ServiceClass::Traceroute => SCANNER_FAILS,
        // Pools of time servers are often blocked, and peers come and go.
        ServiceClass::Housekeeping if service.port == Some(123) => 0.7,
        ServiceClass::PeerToPeer => 0.7,
        ServiceClass::Rare if service.protocol != Some(TCP) => 0.6,
        _ if service.protocol == Some(TCP) => 0.25,
        _ => 0.4,
    }
}

pub(super) struct FailedContacts {
    /// By source and service, and by pair.
    walks: Counters,
    /// By service: the first contacts of inside hosts whose walks are within chance, and those of
    /// them that failed.
    contacts: Counters,
    failures: Counters,
    /// The outside hosts that have probed the network: 1 for each, and their sum.
    probers: Counters,
    blocking: Blocking,
}

/// What one slice does to one walk.
#[derive(Default)]
struct Step {
    rise: f32,
    fall: f32,
    answers: f32,
    is_inbound: bool,
    /// How many times further than chance it may rise, since a firewall has blocked its contacts.
    allowance: f32,
    /// Once it has been taken: the walk's height, what chance gives, and what it gained beyond.
    height: f32,
    chance: f32,
    gain: f32,
}

/// A first contact, and what it adds to its walks.
struct Attempt<'a> {
    contact: &'a Contact,
    /// In nats: positive if it failed.
    step: f32,
    is_blocked: bool,
}

impl Attempt<'_> {
    /// A firewall's own public address is not known to be inside, but is probed like one.
    fn is_inbound(&self) -> bool {
        let direction = self.contact.direction;
        direction == Direction::Inbound || (self.is_blocked && direction == Direction::External)
    }

    /// Its two walks, each with the number of first contacts that it stands for there.
    fn walks(&self) -> [(Key, f32); 2] {
        let Key { src, dst, service } = self.contact.key;
        [(Key::source(src).on(service), 1.0), (Key::pair(src, dst), self.contact.breadth)]
    }
}

impl FailedContacts {
    pub(super) fn new() -> Self {
        Self {
            walks: Counters::new("failed-contacts/walks", MEMORY),
            contacts: Counters::new("failed-contacts/contacts", DAY),
            failures: Counters::new("failed-contacts/failures", DAY),
            probers: Counters::new("failed-contacts/probers", DAY),
            blocking: Blocking::new(),
        }
    }

    /// The log likelihood ratio of one first contact. The network can only make a service's
    /// failures more ordinary than the prior does.
    fn step(&self, contact: &Contact, now: Time) -> f32 {
        let (key, prior) = (Key::NETWORK.on(contact.service()), prior_failure_share(contact));
        let share = (self.failures.get(key, now) + PRIOR_CONTACTS * prior)
            / (self.contacts.get(key, now) + PRIOR_CONTACTS);
        let harmless = share.clamp(prior, SCANNER_FAILS);
        if contact.successes > 0.0 {
            ((1.0 - SCANNER_FAILS) / (1.0 - harmless)).ln()
        } else {
            (SCANNER_FAILS / harmless).ln()
        }
    }

    /// Takes each walk's step. `exposure` is the number of probers in about the last day.
    fn walk(&mut self, attempts: &[Attempt<'_>], exposure: f32, now: Time) -> HashMap<Key, Step> {
        let (mut steps, mut order) = (HashMap::<Key, Step>::default(), Vec::new());
        for attempt in attempts {
            for (key, count) in attempt.walks() {
                let step = steps.entry(key).or_insert_with(|| {
                    order.push(key);
                    Step::default()
                });
                step.rise += count * attempt.step.max(0.0);
                step.fall += count * (-attempt.step).max(0.0);
                step.answers += f32::from(attempt.step < 0.0);
                step.is_inbound = attempt.is_inbound();
                if attempt.is_blocked && key.service != Service::default() {
                    step.allowance = self.blocking.allowance(attempt.contact, now);
                }
            }
        }
        for key in order {
            let Some(step) = steps.get_mut(&key) else { continue };
            let before = self.walks.get(key, now);
            step.height = (before + step.rise - step.fall).max(-CHANCE);
            // A walk is kept from its first failure on. Most pairs never have one.
            if step.rise > 0.0 || before != 0.0 || key.service != Service::default() {
                self.walks.update(key, now, |_| step.height);
            }
            // The sizes of probes have a tail of about 1/n, so among so many the largest is so
            // much larger. A prober that gets answers is less of an everyday one.
            let others = if step.is_inbound { exposure / (1.0 + step.answers) } else { 0.0 };
            step.chance = CHANCE * (1.0 + others + step.allowance);
            step.gain = (step.height - before.max(step.chance)).max(0.0);
        }
        steps
    }

    /// Learns how often first contacts on a service fail. A host's failures count for less as its
    /// walk rises, so that a scanner does not make its own failures ordinary.
    fn learn(&mut self, attempt: &Attempt<'_>, height: f32, now: Time) {
        let key = Key::NETWORK.on(attempt.contact.service());
        let weight = (1.0 - height / CHANCE).clamp(0.0, 1.0).powi(2);
        if attempt.contact.direction != Direction::Inbound && !attempt.is_blocked && weight > 0.0 {
            self.contacts.add(key, now, weight);
            if attempt.contact.successes == 0.0 {
                self.failures.add(key, now, weight);
            }
        }
    }
}

impl EvidenceKind for FailedContacts {
    fn name(&self) -> &'static str {
        NAME
    }

    fn judge<'a>(&mut self, seen: &Observation<'a>, links: &mut [ScoredLink]) {
        let counts = |contact: &&Contact| {
            contact.is_first
                && contact.failures + contact.successes > 0.0
                && !contact.looks_like_reply
        };
        let mut outcomes = Outcomes::default();
        links.iter().for_each(|scored| outcomes.add(scored.link.outcomes));
        self.blocking.note_slice(outcomes, seen.now);
        let attempt = |contact: &'a Contact| {
            let is_blocked =
                self.blocking.note_contact(contact, links[contact.link].link.outcomes, seen.now);
            Attempt { contact, step: self.step(contact, seen.now), is_blocked }
        };
        let attempts: Vec<Attempt<'_>> = seen.contacts.iter().filter(counts).map(attempt).collect();
        let steps = self.walk(&attempts, self.probers.get(Key::NETWORK, seen.now), seen.now);

        for attempt in &attempts {
            let (contact, walks) = (attempt.contact, attempt.walks());
            let share = |(key, count): (Key, f32)| match &steps[&key] {
                step if step.gain > 0.0 => step.gain * count * attempt.step.max(0.0) / step.rise,
                _ => 0.0,
            };
            let nats = share(walks[0]).max(share(walks[1]));
            // A walk that is on its way is followed, so that an alert can count from its start.
            let is_rising = |step: &Step| step.height > (step.chance - CHANCE) / 8.0;
            let is_ordinary_probe =
                |step: &Step| step.chance > 2.0 * CHANCE && step.height < CHANCE;
            if walks
                .iter()
                .map(|(key, _)| &steps[key])
                .any(|step| is_rising(step) && !is_ordinary_probe(step))
            {
                let is_mail = contact.service().class() == ServiceClass::MailDelivery;
                let is_spam = is_mail
                    && contact.may_be_outbound()
                    && links[contact.link].link.ports.count() == 1;
                let behaviour = if is_spam { Behaviour::Spam } else { Behaviour::Scan };
                let evidence = contact.evidence(NAME, behaviour, nats);
                links[contact.link].add_evidence(Evidence {
                    is_additive: true,
                    facts: Facts::default(),
                    ..evidence
                });
            }
            self.learn(attempt, steps[&walks[0].0].height, seen.now);
        }

        let is_probe = |contact: &&Contact| {
            let is_blocked =
                || self.blocking.is_blocked(contact, links[contact.link].link.outcomes, seen.now);
            (contact.direction == Direction::Inbound
                || (contact.direction == Direction::External && is_blocked()))
                && contact.failures > 0.0
                && contact.relationship.failures == contact.relationship.connections
        };
        let mut sources = Vec::new();
        for contact in Vec::from_iter(seen.contacts.iter().filter(is_probe)) {
            links[contact.link].is_probe = true;
            let source = Key::source(contact.key.src);
            if sources.last() != Some(&source) && self.probers.get(source, seen.now) < 0.5 {
                sources.push(source);
            }
        }
        sources.truncate(MOST_PROBERS);
        for source in sources {
            self.probers.update(source, seen.now, |_| 1.0);
            self.probers.add(Key::NETWORK, seen.now, 1.0);
        }
    }

    fn counters(&self) -> Vec<&Counters> {
        [&self.walks, &self.contacts, &self.failures, &self.probers]
            .into_iter()
            .chain(self.blocking.counters())
            .collect()
    }

    fn counters_mut(&mut self) -> Vec<&mut Counters> {
        [&mut self.walks, &mut self.contacts, &mut self.failures, &mut self.probers]
            .into_iter()
            .chain(self.blocking.counters_mut())
            .collect()
    }
}
