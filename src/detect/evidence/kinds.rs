//! The list of the kinds of evidence, and their turn at each slice.

use std::net::IpAddr;

use super::counters::Counters;
use super::kind::{EvidenceKind, Observation};
use super::relationships::Relationships;
use super::{
    admin_use, crowd, dead_host, failed_contacts, guessing, listed, own_past, rhythm, steady,
    upload, weak_rhythms,
};
use crate::model::{Evidence, Networks, ScoredLink, Slice, ThreatList};

/// Every kind. `own_past` is last, since it defers to what the others have found.
fn all() -> Vec<Box<dyn EvidenceKind>> {
    vec![
        Box::new(failed_contacts::FailedContacts::new()),
        Box::new(crowd::Crowd::new()),
        Box::new(guessing::Guessing::new()),
        Box::new(rhythm::Rhythm::new()),
        Box::new(weak_rhythms::WeakRhythms::new()),
        Box::new(dead_host::DeadHost::new()),
        Box::new(upload::Upload::new()),
        Box::new(steady::Steady::new()),
        Box::new(admin_use::AdminUse::new()),
        Box::new(listed::Listed),
        Box::new(listed::ListedProbes::new()),
        Box::new(own_past::OwnPast),
    ]
}

pub(crate) fn kind_names() -> Vec<&'static str> {
    all().iter().map(|kind| kind.name()).collect()
}

/// All kinds, with what they remember.
pub(crate) struct Kinds {
    pub(crate) relationships: Relationships,
    kinds: Vec<Box<dyn EvidenceKind>>,
    switched_off: Vec<&'static str>,
    networks: Networks,
    pub(crate) lists: Vec<ThreatList>,
}

impl Default for Kinds {
    fn default() -> Self {
        Self {
            relationships: Relationships::new(),
            kinds: all(),
            switched_off: Vec::new(),
            networks: Networks::default(),
            lists: Vec::new(),
        }
    }
}

impl Kinds {
    /// `limit` is the most rows in each table.
    pub(crate) fn configure(
        &mut self,
        networks: &Networks,
        without: &[&'static str],
        limit: usize,
    ) {
        self.networks = networks.clone();
        self.switched_off = without.to_vec();
        self.relationships.table.limit = limit;
        self.counters_mut().for_each(|counters| counters.table.limit = limit);
    }

    pub(crate) fn counters(&self) -> impl Iterator<Item = &Counters> {
        self.kinds
            .iter()
            .flat_map(|kind| kind.counters())
            .chain([&self.relationships.callers, &self.relationships.uptimes])
    }

    pub(crate) fn counters_mut(&mut self) -> impl Iterator<Item = &mut Counters> {
        let own = self.kinds.iter_mut().flat_map(|kind| kind.counters_mut());
        own.chain([&mut self.relationships.callers, &mut self.relationships.uptimes])
    }

    /// The rows of all tables that were forgotten or refused for want of room.
    pub(crate) fn lost(&self) -> u64 {
        self.relationships.table.lost + self.counters().map(|one| one.table.lost).sum::<u64>()
    }

    /// Adds evidence to the links of `slice`. `watched` is in seconds.
    pub(crate) fn judge(
        &mut self,
        slice: &Slice,
        links: &mut [ScoredLink],
        watched: f32,
        is_suspect: &dyn Fn(IpAddr) -> bool,
    ) {
        let contacts = self.relationships.observe(slice, links, &self.networks, watched);
        let seen = Observation {
            now: slice.end,
            watched,
            contacts: &contacts,
            lists: &self.lists,
            is_suspect,
        };
        for kind in &mut self.kinds {
            if !self.switched_off.contains(&kind.name()) {
                kind.judge(&seen, links);
            }
        }
        if self.switched_off.contains(&Evidence::OWN_PAST) {
            links.iter_mut().for_each(ScoredLink::forget_surprise);
        }
        self.relationships.trim(slice.end);
        self.counters_mut().for_each(|counters| counters.trim(slice.end));
    }
}
