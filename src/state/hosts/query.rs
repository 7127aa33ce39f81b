//! Answers questions from a segment's current hour and its stored ones.

use std::collections::BTreeMap;
use std::net::IpAddr;

use super::hour::{Hour, start_of_hour};
use super::store::{Snapshot, StoreError};
use crate::model::{Cidr, HostHour, HostQuery, Talker, Talkers, Usage, keep_leading};

/// A search reads no further hour once it has read so many hosts.
const MAX_READ: usize = 100_000;
/// The hosts in an answer.
const MAX_FOUND: usize = 50;

/// Either may be missing.
pub(super) struct Hours<'a> {
    pub(super) current: Option<&'a Hour>,
    pub(super) stored: Option<&'a Snapshot<'a>>,
}

impl Hours<'_> {
    /// Newest first.
    fn numbers(&self) -> Result<Vec<i64>, StoreError> {
        let mut numbers = self.stored.map(Snapshot::hours).transpose()?.unwrap_or_default();
        numbers.extend(self.current.map(|hour| hour.number));
        numbers.sort_unstable_by(|a, b| b.cmp(a));
        numbers.dedup();
        Ok(numbers)
    }

    fn in_memory(&self, number: i64) -> Option<&Hour> {
        self.current.filter(|hour| hour.number == number)
    }

    fn each_host(
        &self,
        number: i64,
        block: Option<Cidr>,
        mut take: impl FnMut(IpAddr, &HostHour),
    ) -> Result<(), StoreError> {
        match (self.in_memory(number), block) {
            (Some(hour), Some(host)) if host.is_host() => {
                hour.hosts.get(&host.first()).into_iter().for_each(|seen| take(host.first(), seen));
            }
            (Some(hour), _) => {
                let is_wanted = |host| block.is_none_or(|block| block.contains(host));
                let wanted = hour.hosts.iter().filter(|&(&host, _)| is_wanted(host));
                wanted.for_each(|(&host, seen)| take(host, seen));
            }
            (None, _) => {
                if let Some(stored) = self.stored {
                    stored.each_host(number, block, |host, seen| take(host, &seen))?;
                }
            }
        }
        Ok(())
    }

    fn busiest(&self, number: i64) -> Result<Vec<Talker>, StoreError> {
        match self.in_memory(number) {
            Some(hour) => Ok(hour.busiest()),
            None => self.stored.map_or(Ok(Vec::new()), |stored| stored.busiest(number)),
        }
    }

    pub(super) fn of_host(&self, host: IpAddr) -> Result<Vec<HostHour>, StoreError> {
        let mut hours = Vec::new();
        for number in self.numbers()? {
            self.each_host(number, Some(host.into()), |_, seen| hours.push(seen.clone()))?;
        }
        Ok(hours)
    }

    pub(super) fn find(&self, query: HostQuery) -> Result<Talkers, StoreError> {
        let numbers = self.numbers()?;
        let mut sums: BTreeMap<IpAddr, Usage> = BTreeMap::new();
        let mut add = |host, usage: &Usage| sums.entry(host).or_default().add(usage);
        let mut since = None;
        let mut read = 0;
        for &number in &numbers {
            match query {
                _ if read >= MAX_READ => break,
                HostQuery::Busiest { hours } if number + i64::from(hours) <= numbers[0] => break,
                HostQuery::Busiest { .. } => {
                    self.busiest(number)?.iter().for_each(|one| add(one.address, &one.usage));
                }
                HostQuery::InBlock(block) => {
                    self.each_host(number, Some(block), |host, seen| {
                        read += 1;
                        add(host, &seen.total());
                    })?
                }
                HostQuery::OnPort(port) => self.each_host(number, None, |host, seen| {
                    read += 1;
                    let services = seen.outgoing.services.iter().chain(&seen.incoming.services);
                    let on_port = services.filter(|used| used.service.port == Some(port));
                    on_port.for_each(|used| add(host, &used.usage));
                })?,
            }
            since = Some(start_of_hour(number));
        }
        let mut hosts =
            sums.into_iter().map(|(address, usage)| Talker { address, usage }).collect();
        keep_leading(&mut hosts, MAX_FOUND, |talker: &Talker| &talker.usage);
        Ok(Talkers { since, hosts })
    }
}
