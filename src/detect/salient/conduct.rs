//! The pairs whose conduct is evidence against them and that belong to no incident, and their
//! tensors.
//!
//! A pair's nats from all kinds of evidence are added up. The strongest kind names its behaviour,
//! and each behaviour has a tensor that reaches back a day. So a beacon and an upload to the same
//! host bear each other out, while a gateway's unrelated oddities do not.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

use foldhash::fast::RandomState;
use indexmap::{IndexMap, map};

use super::expansion::{BLOCKS, Entry, Expansions, Interest, LiveTerm, Vertex};
use super::listed_probes;
use crate::model::{
    Basis, Behaviour, Candidate, Evidence, Period, Pooling, ScoredLink, Slice, Time,
};

const MEMORY: i64 = Period::seconds(86_400).micros();
const BLOCK: i64 = MEMORY / BLOCKS as i64;
/// A limit on the pairs kept from before the newest slice. The weakest and oldest go first. Within
/// a slice as many again may come.
const MAX_PAIRS: usize = 50_000;
/// To save work, a pair counts as new to the expansion only if its nats have risen by this factor,
/// or this long after it last did.
const RISEN: f32 = 1.02;
const STALE: i64 = Period::seconds(900).micros();

pub(crate) struct Suspect {
    /// The sum of the pair's links since its first evidence.
    pub(crate) link: ScoredLink,
    /// Its nats when it last counted as new, and the end of that slice.
    pub(crate) expanded_nats: f32,
    pub(crate) expanded_at: Time,
}

#[derive(Default)]
pub(crate) struct Conduct {
    pub(crate) pairs: IndexMap<[IpAddr; 2], Suspect, RandomState>,
    pub(super) dropped: u64,
}

fn age(time: Time, now: Time) -> i64 {
    now.unix_micros() - time.unix_micros()
}

impl Suspect {
    /// Adds its entries: its nats, by how they may be pooled, in the blocks that `leading` spans.
    fn enter(&self, id: usize, leading: &Evidence, now: Time, entries: &mut Vec<Entry>) {
        let mut parts: Vec<(Pooling, f64)> = Vec::new();
        for evidence in self.link.evidence.iter().filter(|evidence| evidence.nats > 0.0) {
            match parts.iter_mut().find(|(pooling, _)| *pooling == evidence.pooling) {
                Some((_, nats)) => *nats += f64::from(evidence.nats),
                None => parts.push((evidence.pooling, evidence.nats.into())),
            }
        }
        let is_new = self.expanded_at == now;
        let mut add = |ends: [Vertex; 2], nats: f64| {
            let blocks = shares(age(leading.since, now), age(leading.last, now));
            entries.extend(blocks.map(|(block, share)| Entry {
                id,
                ends,
                block,
                nats: nats * share,
                is_new,
            }));
        };
        let end = |host, is_pooled: bool| Vertex::new(host, (!is_pooled).then_some(id));
        let (src, dst) = (self.link.link.src, self.link.link.dst);
        for &(pooling, nats) in &parts {
            add([end(src, pooling.at_source), end(dst, pooling.at_destination)], nats);
        }
        // Whatever may be pooled with other pairs, a pair's own nats always add up.
        if parts.len() > 1 {
            let alone = [src, dst].map(|host| Vertex::new(host, Some(usize::MAX - id)));
            add(alone, self.link.conduct_nats().into());
        }
    }
}

impl Conduct {
    /// Takes the links of `slice` that have evidence. Returns whether any is new to the expansion.
    pub(super) fn add(&mut self, mut links: Vec<&ScoredLink>, slice: &Slice) -> bool {
        self.make_room(slice);
        self.keep_strongest(&mut links);
        let mut has_news = false;
        for link in links {
            let link = ScoredLink { evidence: link.evidence.clone(), ..link.bare_copy(slice) };
            if listed_probes::holds_the_nats(&link) {
                for earlier in
                    self.pairs.values_mut().filter(|one| listed_probes::holds_the_nats(&one.link))
                {
                    listed_probes::release(&mut earlier.link);
                    earlier.expanded_nats = earlier.link.conduct_nats();
                }
            }
            let suspect = match self.pairs.entry([link.link.src, link.link.dst]) {
                map::Entry::Occupied(known) => {
                    let known = known.into_mut();
                    known.link.absorb(link, Time::at(slice.end.unix_micros() - MEMORY));
                    known
                }
                map::Entry::Vacant(new) => {
                    new.insert(Suspect { link, expanded_nats: 0.0, expanded_at: slice.start })
                }
            };
            let nats = suspect.link.conduct_nats();
            let is_stale = age(suspect.expanded_at, slice.end) >= STALE;
            if nats > 0.0 && (nats > RISEN * suspect.expanded_nats || is_stale) {
                suspect.expanded_nats = nats;
                suspect.expanded_at = slice.end;
                has_news = true;
            }
        }
        has_news
    }

    /// Drops the weakest new pairs if there is no room for all. Each source of a flood is weak, so a
    /// flood cannot keep another attack out.
    fn keep_strongest(&mut self, links: &mut Vec<&ScoredLink>) {
        let room = (2 * MAX_PAIRS).saturating_sub(self.pairs.len());
        if links.len() <= room {
            return;
        }
        let is_new = |one: &ScoredLink| !self.pairs.contains_key(&[one.link.src, one.link.dst]);
        let new = links.iter().zip(0..).filter(|(one, _)| is_new(one));
        let mut ranks: Vec<(f32, usize)> = new.map(|(one, at)| (one.conduct_nats(), at)).collect();
        ranks.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut stays = vec![true; links.len()];
        for &(_, at) in ranks.iter().skip(room) {
            stays[at] = false;
            self.dropped += 1;
        }
        let mut stays = stays.into_iter();
        links.retain(|_| stays.next() == Some(true));
    }

    fn make_room(&mut self, slice: &Slice) {
        let hour = |time: Time| time.unix_micros().div_euclid(MEMORY / 24);
        if hour(slice.start) != hour(slice.end) || self.pairs.len() > MAX_PAIRS {
            self.pairs.retain(|_, suspect| age(suspect.link.last, slice.end).abs() < MEMORY);
        }
        if self.pairs.len() > MAX_PAIRS {
            let kept = MAX_PAIRS - MAX_PAIRS / 10;
            self.pairs.sort_by(|_, a, _, b| {
                let by_nats = b.link.conduct_nats().total_cmp(&a.link.conduct_nats());
                by_nats.then(b.link.last.cmp(&a.link.last))
            });
            self.dropped += (self.pairs.len() - kept) as u64;
            self.pairs.truncate(kept);
        }
    }

    pub(super) fn remove(&mut self, is_explained: impl Fn(&ScoredLink) -> bool) {
        self.pairs.retain(|_, suspect| !is_explained(&suspect.link));
    }

    /// The terms that have a pair which is new in `slice`, strongest first.
    pub(super) fn expand(
        &self,
        slice: &Slice,
        least: f64,
        expansions: &mut Expansions,
    ) -> Vec<Candidate> {
        let mut tensors = BTreeMap::<(Behaviour, bool), Vec<Entry>>::new();
        for (id, suspect) in self.pairs.values().enumerate() {
            if let Some(leading) = suspect.link.leading().filter(|leading| leading.nats > 0.0) {
                suspect.enter(
                    id,
                    leading,
                    slice.end,
                    tensors.entry((leading.behaviour, leading.is_listed_probe())).or_default(),
                );
            }
        }
        let block = BLOCK / age(slice.start, slice.end).max(1);
        let mut candidates = Vec::new();
        for ((behaviour, is_of_probes), entries) in tensors {
            if entries.iter().any(|entry| entry.is_new) {
                let terms =
                    expansions.live_terms(entries, Interest { first: least, further: least });
                candidates.extend(terms.into_iter().filter(|term| term.score >= least).map(
                    |term| Candidate {
                        links: match is_of_probes {
                            true => listed_probes::gather(
                                self.pairs.values().map(|one| &one.link),
                                term.score,
                            ),
                            false => self.links_of(&term, behaviour),
                        },
                        score: term.score,
                        basis: Basis::Conduct(behaviour),
                        block: block.max(1),
                        w: term.w,
                    },
                ));
            }
        }
        candidates.sort_by(|a, b| b.score.total_cmp(&a.score));
        candidates
    }

    /// A term's links, oldest first. A scan also gets those that its sources made on its services
    /// before they were evidence, so that it is counted from its start.
    fn links_of(&self, term: &LiveTerm, behaviour: Behaviour) -> Vec<ScoredLink> {
        let mut ids: BTreeSet<usize> = term.ids.iter().copied().collect();
        if matches!(behaviour, Behaviour::Scan | Behaviour::Spam) {
            let walk = |suspect: &Suspect| {
                let leading = suspect.link.leading().filter(|one| one.behaviour == behaviour)?;
                Some((suspect.link.link.src, leading.service))
            };
            let walks: BTreeSet<_> = ids.iter().filter_map(|&id| walk(&self.pairs[id])).collect();
            let is_part = |suspect| walk(suspect).is_some_and(|walk| walks.contains(&walk));
            ids.extend(
                (0..).zip(self.pairs.values()).filter(|(_, one)| is_part(one)).map(|(id, _)| id),
            );
        }
        let mut links: Vec<ScoredLink> =
            ids.iter().map(|&id| self.pairs[id].link.clone()).collect();
        links.sort_by_key(|link| link.start);
        links
    }
}

/// Shares out evidence among the blocks that it spans, given how long ago it began and ended.
fn shares(began: i64, ended: i64) -> impl Iterator<Item = (usize, f64)> {
    let (began, ended) = (began.max(ended + 1).min(MEMORY), ended.max(0));
    (0..BLOCKS).filter_map(move |block| {
        let newest = (BLOCKS - 1 - block) as i64 * BLOCK;
        let overlap = began.min(newest + BLOCK) - ended.max(newest);
        (overlap > 0).then(|| (block, overlap as f64 / (began - ended) as f64))
    })
}
