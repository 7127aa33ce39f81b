//! The one lead for all unanswered probes from listed addresses.
//!
//! The expansion sums a star, so enough probes would make an alert if each had nats. Instead one
//! pair holds the nats of them all, in a tensor of its own, and its term stands for every probe.

use crate::model::{Evidence, ScoredLink};

fn mark(link: &ScoredLink) -> Option<&Evidence> {
    link.evidence.iter().find(|evidence| evidence.is_listed_probe())
}

pub(super) fn holds_the_nats(link: &ScoredLink) -> bool {
    mark(link).is_some_and(|mark| mark.nats > 0.0)
}

/// Takes the nats from a pair that held them before.
pub(super) fn release(link: &mut ScoredLink) {
    link.evidence.iter_mut().filter(|one| one.is_listed_probe()).for_each(|mark| mark.nats = 0.0);
}

/// The probes among `links`, oldest first, each with an equal share of `nats`.
pub(super) fn gather<'a>(
    links: impl Iterator<Item = &'a ScoredLink>,
    nats: f64,
) -> Vec<ScoredLink> {
    let marked = Vec::from_iter(links.filter_map(|link| Some((link, mark(link)?))));
    let share = (nats / marked.len() as f64) as f32;
    let mut probes = Vec::from_iter(marked.into_iter().map(|(link, mark)| {
        let evidence = vec![Evidence { nats: share, ..mark.clone() }];
        let mut probe = ScoredLink { evidence, ..link.clone() };
        probe.forget_surprise();
        probe
    }));
    probes.sort_by_key(|link| link.start);
    probes
}
