//! The names that traffic has shown for each address, as of the newest slice.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::Arc;

use super::options::NamesConfig;
use crate::model::{HostName, NameSource, Sighting, Time};

/// A shared web server has any number of names. It keeps those that were seen last.
const NAMES_PER_ADDRESS: usize = 8;
/// A full table gives up one name in this many at once, since finding them takes a sort.
const EVICTED_PART: usize = 10;
/// Expired names are never shown. They are removed this often, in microseconds.
const SWEEP: i64 = 600_000_000;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct LearnedName {
    pub(crate) name: HostName,
    /// The most trusted that has shown it.
    pub(crate) source: NameSource,
    pub(crate) first_seen: Time,
    pub(crate) last_seen: Time,
    /// The host that last asked for it.
    pub(crate) client: Option<IpAddr>,
}

/// A copy is cheap: it shares the table until one of the two changes.
#[derive(Debug, Clone, Default)]
pub(crate) struct LearnedNames {
    /// Each address's names, best first: by the trust in their source, and then the newest.
    pub(crate) table: Arc<BTreeMap<IpAddr, Arc<[LearnedName]>>>,
    /// The end of the newest slice.
    pub(crate) now: Option<Time>,
    pub(crate) count: usize,
    /// Names that were forgotten before their time, for want of room.
    pub(crate) evicted: u64,
}

impl LearnedName {
    fn rank(&self) -> (NameSource, Reverse<Time>) {
        (self.source, Reverse(self.last_seen))
    }

    /// A name is from the future only after the clock has been set back.
    fn is_current(&self, now: Time, config: &NamesConfig) -> bool {
        let oldest = now.minus(config.lifetime(self.source));
        config.learn && (oldest..=now).contains(&self.last_seen)
    }
}

impl LearnedNames {
    /// The current names of `address`, best first.
    pub(super) fn of<'a>(
        &'a self,
        address: IpAddr,
        config: &'a NamesConfig,
    ) -> impl Iterator<Item = &'a LearnedName> + Clone {
        let names = self.table.get(&address).map_or(&[][..], |names| names);
        names.iter().filter(|name| self.now.is_some_and(|now| name.is_current(now, config)))
    }

    /// Takes the sightings of the slice that ends at `now`.
    pub(super) fn learn(&mut self, sightings: &[Sighting], now: Time, config: &NamesConfig) {
        let period = |time: Time| time.unix_micros().div_euclid(SWEEP);
        let is_sweep_due = self.now.replace(now).map(period) != Some(period(now));
        for sighting in sightings.iter().filter(|_| config.learn) {
            self.add(sighting, config);
        }
        if self.count > config.max_names || (is_sweep_due && self.count > 0) {
            self.retain(|_, name| name.is_current(now, config));
        }
        if self.count > config.max_names {
            self.evict(config.max_names - config.max_names / EVICTED_PART);
        }
    }

    fn add(&mut self, sighting: &Sighting, config: &NamesConfig) {
        let &Sighting { time, address, source, client, ref name } = sighting;
        let mut names = Vec::from_iter(self.of(address, config).cloned());
        match names.iter_mut().find(|known| known.name == *name) {
            Some(known) => {
                known.source = known.source.min(source);
                known.first_seen = known.first_seen.min(time);
                if time >= known.last_seen {
                    known.last_seen = time;
                    known.client = client;
                }
            }
            None => {
                let name = name.clone();
                names.push(LearnedName { name, source, first_seen: time, last_seen: time, client });
            }
        }
        names.sort_by_key(LearnedName::rank);
        // A lease has one holder, so an older name from DHCP is that of another machine.
        names.dedup_by(|older, _| older.source == NameSource::Dhcp);
        names.truncate(NAMES_PER_ADDRESS);
        self.count += names.len();
        let replaced = Arc::make_mut(&mut self.table).insert(address, names.into());
        self.count -= replaced.map_or(0, |names| names.len());
    }

    /// Keeps the newest `kept` names. Those from DHCP are seldom repeated, so they go last.
    fn evict(&mut self, kept: usize) {
        let worth = |address: IpAddr, name: &LearnedName| {
            (name.source == NameSource::Dhcp, name.last_seen, address, name.name.clone())
        };
        let addresses = self.table.iter();
        let mut all = Vec::from_iter(
            addresses.flat_map(|(&at, names)| names.iter().map(move |name| worth(at, name))),
        );
        let Some(last_lost) = all.len().checked_sub(kept + 1) else { return };
        let (_, best_lost, _) = all.select_nth_unstable(last_lost);
        self.retain(|address, name| worth(address, name) > *best_lost);
        self.evicted += last_lost as u64 + 1;
    }

    fn retain(&mut self, is_kept: impl Fn(IpAddr, &LearnedName) -> bool) {
        Arc::make_mut(&mut self.table).retain(|&address, names| {
            if !names.iter().all(|name| is_kept(address, name)) {
                *names = names.iter().filter(|name| is_kept(address, name)).cloned().collect();
            }
            !names.is_empty()
        });
        self.recount();
    }

    pub(crate) fn recount(&mut self) {
        self.count = self.table.values().map(|names| names.len()).sum();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use NameSource::{Dhcp, Dns, Tls};

    const HOUR: i64 = 3_600_000_000;

    fn sighting(hour: i64, host: u32, source: NameSource, name: &str) -> Sighting {
        let name = HostName::restore(name.to_owned());
        let address = host.to_be_bytes().into();
        Sighting { time: Time::at(hour * HOUR), address, source, name, client: None }
    }

    fn names_at(table: &mut LearnedNames, hour: i64, sightings: &[Sighting]) -> String {
        let config = NamesConfig::default();
        table.learn(sightings, Time::at(hour * HOUR), &config);
        let names = table.of([0, 0, 0, 1].into(), &config).map(|known| known.name.as_str());
        Vec::from_iter(names).join(" ")
    }

    #[test]
    fn names_rank_by_trust_and_age_and_expire() {
        let mut table = LearnedNames::default();
        let sightings = [
            sighting(1, 1, Dhcp, "old-laptop"),
            sighting(1, 1, Dns, "a.org"),
            sighting(2, 1, Dns, "b.org"),
            sighting(2, 1, Dhcp, "laptop"),
            sighting(3, 1, Tls, "claimed.org"),
        ];
        assert_eq!(names_at(&mut table, 4, &sightings), "laptop b.org a.org claimed.org");
        let snapshot = table.clone();
        assert_eq!(names_at(&mut table, 26, &[]), "laptop b.org claimed.org");
        assert_eq!(names_at(&mut table, 190, &[]), "laptop");
        assert_eq!(names_at(&mut table, 200, &[]), "");
        assert_eq!((table.count, snapshot.count, snapshot.table.len()), (0, 4, 1));
    }

    #[test]
    fn flood_of_names_stays_within_the_limits_and_spares_dhcp() {
        let config = NamesConfig { max_names: 100, ..NamesConfig::default() };
        let mut table = LearnedNames::default();
        let mut flood = vec![sighting(0, 1, Dhcp, "laptop")];
        flood.extend((0..50).map(|number| sighting(1, 1, Dns, &format!("n{number}.org"))));
        table.learn(&flood, Time::at(2 * HOUR), &config);
        assert_eq!(table.count, NAMES_PER_ADDRESS);
        let flood = Vec::from_iter((2..1002).map(|host| sighting(2, host, Dns, "x.org")));
        table.learn(&flood, Time::at(3 * HOUR), &config);
        assert_eq!((table.count, table.evicted), (90, 918));
        assert_eq!(names_at(&mut table, 4, &[]), "laptop");
    }
}
