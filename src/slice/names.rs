//! Sightings of names, which wait until a slice closes that is no earlier than they are.

use std::collections::BTreeMap;
use std::net::IpAddr;

use foldhash::HashMap;

use crate::model::{HostName, MAX_NAMES_PER_SLICE, NameSource, Sighting};

/// A slice needs only the last sighting of each of these.
type Key = (IpAddr, NameSource, HostName);

#[derive(Debug, Default)]
pub(crate) struct WaitingNames {
    by_slice: BTreeMap<i64, HashMap<Key, Sighting>>,
    count: usize,
    /// Sightings that found no room.
    pub(super) dropped: u64,
}

impl WaitingNames {
    /// `index` is that of the slice in which the sighting's time lies.
    pub(crate) fn add(&mut self, index: i64, sighting: Sighting) {
        let key = (sighting.address, sighting.source, sighting.name.clone());
        if let Some(known) = self.by_slice.get_mut(&index).and_then(|names| names.get_mut(&key)) {
            if sighting > *known {
                *known = sighting;
            }
            return;
        }
        if self.count >= MAX_NAMES_PER_SLICE {
            // Names with wild times would otherwise hold the room for ever.
            let Some(furthest) = self.by_slice.last_entry().filter(|last| *last.key() > index)
            else {
                self.dropped += 1;
                return;
            };
            let lost = furthest.remove().len();
            self.count -= lost;
            self.dropped += lost as u64;
        }
        self.by_slice.entry(index).or_default().insert(key, sighting);
        self.count += 1;
    }

    /// Takes out the sightings from before slice `index`, in order of time.
    pub(super) fn take_before(&mut self, index: i64) -> Vec<Sighting> {
        let mut due = Vec::new();
        while let Some(first) = self.by_slice.first_entry().filter(|first| *first.key() < index) {
            due.extend(first.remove().into_values());
        }
        self.count -= due.len();
        due.sort_unstable();
        due
    }

    /// Each with the index of its slice, in order.
    pub(crate) fn all(&self) -> Vec<(i64, &Sighting)> {
        let slices = self.by_slice.iter();
        let mut all = Vec::from_iter(
            slices.flat_map(|(&index, names)| names.values().map(move |name| (index, name))),
        );
        all.sort_unstable();
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Time;

    fn sighting(second: i64, host: u32) -> Sighting {
        Sighting {
            time: Time::at(second * 1_000_000),
            address: host.to_be_bytes().into(),
            source: NameSource::Dns,
            name: HostName::restore("example.org".to_owned()),
            client: None,
        }
    }

    #[test]
    fn slice_gets_the_last_of_each_name_and_nothing_from_later() {
        let mut waiting = WaitingNames::default();
        for (second, host) in [(50, 1), (70, 1), (10, 1), (20, 2)] {
            waiting.add(second / 60, sighting(second, host));
        }
        assert_eq!(waiting.take_before(1), [sighting(20, 2), sighting(50, 1)]);
        assert_eq!(waiting.take_before(2), [sighting(70, 1)]);
    }

    #[test]
    fn names_from_the_far_future_make_way_and_are_counted() {
        let mut waiting = WaitingNames::default();
        (0..=MAX_NAMES_PER_SLICE as u32)
            .for_each(|host| waiting.add(9999, sighting(599_940, host)));
        assert_eq!(waiting.dropped, 1);
        waiting.add(0, sighting(1, 1));
        assert_eq!(waiting.dropped, 1 + MAX_NAMES_PER_SLICE as u64);
        assert_eq!(waiting.take_before(i64::MAX), [sighting(1, 1)]);
    }
}
