//! One in how many packets an exporter has looked at.

use super::fields::Fields;
use super::origin::Origin;
use super::store::{DomainId, Sampled, Templates};
use crate::ingest::recent::Recent;

const MAX_PORT_RATES: usize = 1 << 16;
/// The domains of one exporter that are searched for a rate.
const MAX_DOMAINS: usize = 64;

/// What is known of the rate for some flows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Rate {
    Known(u64),
    /// Nothing says that they were sampled.
    Unsampled,
    /// They were sampled, but by a sampler that has not been announced, or by one of several.
    Unknown,
}

/// What a flow record says of how it was sampled.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Selector {
    sampler: Option<u64>,
    interface: Option<u64>,
}

impl Selector {
    #[inline(always)]
    pub(super) fn of(fields: &Fields<'_>) -> Self {
        Self { sampler: fields.sampler, interface: fields.interface }
    }

    /// What a rate may have been announced for, the closest first.
    fn scopes(self) -> impl Iterator<Item = Sampled> {
        let own = [self.sampler.map(Sampled::Sampler), self.interface.map(Sampled::Interface)];
        own.into_iter().flatten().chain([Sampled::Everything])
    }

    /// What an options record announces its rate for.
    pub(super) fn announced(self) -> Sampled {
        let interface = self.interface.filter(|&index| index > 0);
        Self { interface, ..self }.scopes().next().unwrap_or(Sampled::Everything)
    }
}

/// The rates by the source port that announced them. Routers behind one NAT share an address, and
/// often a domain. The saved rates go without the port, since that changes with a restart.
pub(super) struct PortRates(Recent<(DomainId, u16, Sampled), u64>);

impl PortRates {
    pub(super) fn new() -> Self {
        Self(Recent::new(MAX_PORT_RATES))
    }

    pub(super) fn note(&mut self, origin: &Origin, sampled: Sampled, rate: u64) {
        self.0.make_room();
        *self.0.entry((origin.domain, origin.exporter.port(), sampled), || rate) = rate;
    }

    /// The rate that options records have given for these flows.
    pub(super) fn rate(&self, saved: &Templates, origin: &Origin, selector: Selector) -> Rate {
        let (domain, port) = (origin.domain, origin.exporter.port());
        let rates = saved.domains.get(&domain).map(|known| &known.rates);
        // Whatever a port has announced is among the saved rates too.
        let own = rates.filter(|rates| !rates.is_empty()).and_then(|rates| {
            let of_port = selector.scopes().find_map(|scope| self.0.get(&(domain, port, scope)));
            of_port.or_else(|| selector.scopes().find_map(|scope| rates.get(&scope)))
        });
        if let Some(&rate) = own {
            return Rate::Known(rate);
        }

        // A router may announce its samplers in another domain than its line cards use.
        let all = DomainId { number: 0, ..domain }..=DomainId { number: u32::MAX, ..domain };
        let others = saved.domains.range(all).take(MAX_DOMAINS).map(|(_, other)| &other.rates);
        if let Some(id) = selector.sampler {
            return match others.clone().find_map(|rates| rates.get(&Sampled::Sampler(id))) {
                Some(&rate) => Rate::Known(rate),
                None if id > 0 => Rate::Unknown,
                None => agreed(others.flat_map(|rates| rates.get(&Sampled::Everything))),
            };
        }
        match rates.filter(|rates| !rates.is_empty()) {
            Some(rates) => agreed(rates.values()),
            None => agreed(others.flat_map(|rates| rates.values())),
        }
    }
}

/// The rate, if there is only one.
fn agreed<'a>(mut rates: impl Iterator<Item = &'a u64>) -> Rate {
    match rates.next() {
        None => Rate::Unsampled,
        Some(first) if rates.all(|rate| rate == first) => Rate::Known(*first),
        Some(_) => Rate::Unknown,
    }
}

/// The true rate, if this one was written with its bytes in the wrong order, as RouterOS 6 does.
/// Every real rate then ends in two zero bytes, and all but 256 are beyond any in use.
#[inline(always)]
pub(super) fn unswapped(rate: u64) -> Option<u64> {
    let rate = u32::try_from(rate).ok().filter(|&rate| rate > 1 << 16 && rate % (1 << 16) == 0)?;
    Some(rate.swap_bytes().into())
}
