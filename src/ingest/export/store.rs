//! What exporters have said of themselves: templates, sampling rates and when they started.
//! It is part of the saved state, since a template may come only twice an hour.

use std::collections::BTreeMap;
use std::net::IpAddr;

use super::template::Template;
use crate::model::{Period, Time};

/// Source ports for which one template id is kept apart. Several exporters can share an address.
const PORTS: usize = 4;
/// When room runs out, domains that have been silent this long are forgotten.
const ABANDONED: i64 = Period::seconds(3600).micros();

/// What template ids are scoped by. The source port is left out, since it changes with a restart.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct DomainId {
    pub(crate) exporter: IpAddr,
    pub(crate) version: u8,
    pub(crate) number: u32,
}

/// What a sampling rate holds for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Sampled {
    Sampler(u64),
    Interface(u64),
    Everything,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Domain {
    /// Each id's layouts by the port that they came from, newest first.
    pub(crate) templates: BTreeMap<u16, Vec<(u16, Template)>>,
    pub(crate) rates: BTreeMap<Sampled, u64>,
    /// In milliseconds since 1970.
    pub(crate) started: Option<u64>,
    /// In microseconds since 1970.
    pub(crate) heard: i64,
}

impl Domain {
    fn entries(&self) -> usize {
        self.templates.values().map(Vec::len).sum::<usize>() + self.rates.len()
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Templates {
    pub(crate) domains: BTreeMap<DomainId, Domain>,
    /// Templates and rates, of all domains.
    pub(crate) entries: usize,
    swept: i64,
    /// Rises whenever there is something new to save.
    pub(in crate::ingest) revision: u64,
}

/// The limit on templates and rates has been reached.
pub(super) struct Full;

impl Templates {
    pub(in crate::ingest) fn len(&self) -> usize {
        self.entries
    }

    pub(super) fn get(&self, domain: DomainId, id: u16, port: u16) -> Option<&Template> {
        let layouts = self.domains.get(&domain)?.templates.get(&id)?;
        layouts.iter().find(|(from, _)| *from == port).or(layouts.first()).map(|(_, layout)| layout)
    }

    pub(super) fn started(&self, domain: DomainId) -> Option<u64> {
        self.domains.get(&domain)?.started
    }

    pub(super) fn hear(&mut self, domain: DomainId, now: Time) {
        if let Some(known) = self.domains.get_mut(&domain) {
            known.heard = now.unix_micros();
        }
    }

    /// Forgets abandoned domains if there is no room otherwise.
    pub(super) fn tidy(&mut self, limit: usize, now: Time) {
        let now = now.unix_micros();
        if self.entries >= limit && (now - self.swept).abs() > ABANDONED / 60 {
            self.domains.retain(|_, domain| now - domain.heard < ABANDONED);
            self.entries = self.domains.values().map(Domain::entries).sum();
            self.swept = now;
        }
    }

    pub(super) fn learn(
        &mut self,
        domain: DomainId,
        id: u16,
        (port, template): (u16, Template),
        limit: usize,
    ) -> Result<(), Full> {
        let is_full = self.entries >= limit;
        if is_full && self.get(domain, id, port).is_none() {
            return Err(Full);
        }
        let layouts = self.domains.entry(domain).or_default().templates.entry(id).or_default();
        let before = layouts.len();
        self.revision += u64::from(layouts.iter().all(|(_, known)| *known != template));
        layouts.retain(|(from, _)| *from != port);
        layouts.insert(0, (port, template));
        layouts.truncate(if is_full { before } else { PORTS });
        self.entries += layouts.len() - before;
        Ok(())
    }

    /// Takes from an options record when the exporter started, if it says.
    pub(super) fn note_start(&mut self, domain: DomainId, started: Option<u64>) {
        if let Some(known) = self.domains.get_mut(&domain) {
            known.started = started.or(known.started);
        }
    }

    pub(super) fn note_rate(
        &mut self,
        domain: DomainId,
        sampled: Sampled,
        rate: u64,
        limit: usize,
    ) -> Result<(), Full> {
        let Some(known) = self.domains.get_mut(&domain) else { return Ok(()) };
        if self.entries >= limit && !known.rates.contains_key(&sampled) {
            return Err(Full);
        }
        let before = known.rates.insert(sampled, rate);
        self.entries += usize::from(before.is_none());
        self.revision += u64::from(before != Some(rate));
        Ok(())
    }
}
