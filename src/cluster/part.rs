//! Some links of one slice, with their samples and names, and how the parts from several sensors add up.

use crate::model::{
    Link, SAMPLES_PER_LINK, SAMPLES_PER_SLICE, Sample, SampleRange, Sighting, sort_links,
};

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Part {
    pub(crate) links: Vec<Link>,
    /// Each link says where its own are.
    pub(crate) samples: Vec<Sample>,
    pub(crate) names: Vec<Sighting>,
}

impl Part {
    pub(super) fn push(&mut self, link: Link, samples: &[Sample]) {
        let range = SampleRange { first: self.samples.len() as u32, count: samples.len() as u8 };
        self.links.push(Link { samples: range, ..link });
        self.samples.extend(samples);
    }

    pub(super) fn is_empty(&self) -> bool {
        self.links.is_empty() && self.names.is_empty()
    }

    pub(super) fn samples_of(&self, link: &Link) -> &[Sample] {
        &self.samples[link.samples.first as usize..][..link.samples.count.into()]
    }

    /// Two parts that hold the same between them. `None` if it has only one link or name.
    pub(super) fn halve(mut self) -> Option<[Self; 2]> {
        let half = (self.links.len() + self.names.len()) / 2;
        let (mut first, mut second) = (Self::default(), Self::default());
        for (index, link) in self.links.iter().enumerate() {
            let part = if index < half { &mut first } else { &mut second };
            part.push(*link, self.samples_of(link));
        }
        second.names = self.names.split_off(half - first.links.len());
        first.names = self.names;
        (half > 0).then_some([first, second])
    }

    /// What one sensor would have made of all the traffic: sorted links, each with the sums of its
    /// like and the earliest of their samples.
    pub(super) fn merge(parts: impl Iterator<Item = Self>) -> Self {
        let mut all = Self::default();
        let mut merged = Self::default();
        for part in parts {
            part.links.iter().for_each(|link| all.push(*link, part.samples_of(link)));
            merged.names.extend(part.names);
        }
        merged.names.sort_unstable();
        sort_links(&mut all.links);
        let key = |link: &Link| (link.src, link.dst, link.allowed, link.delay);
        let mut samples: Vec<Sample> = Vec::new();
        for alike in all.links.chunk_by(|a, b| key(a) == key(b)) {
            let mut sum = alike[0];
            alike[1..].iter().for_each(|link| sum.absorb(link));
            samples.clear();
            samples.extend(alike.iter().flat_map(|link| all.samples_of(link)));
            samples.sort_by_key(Sample::order);
            samples.truncate(SAMPLES_PER_LINK.min(SAMPLES_PER_SLICE - merged.samples.len()));
            merged.push(sum, &samples);
        }
        merged
    }
}
