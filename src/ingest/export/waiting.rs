//! Sets of records that came before their template.

use foldhash::HashMap;

use super::datagram::{Sink, problem};
use super::origin::Origin;
use super::store::DomainId;
use crate::ingest::error::InputError;
use crate::model::{Period, Reason, Time};

const MAX_BYTES: usize = 32 << 20;
/// What keeping a set costs besides its bytes.
const OVERHEAD: usize = 256;
/// Cisco's default is to repeat templates every 30 minutes.
const PATIENCE: i64 = Period::seconds(31 * 60).micros();
const ADVICE: &str = "have it repeat its templates every minute or so";

type Sets = Vec<(Origin, Box<[u8]>)>;

#[derive(Default)]
pub(super) struct Waiting {
    sets: HashMap<(DomainId, u16), Sets>,
    count: usize,
    bytes: usize,
    swept: i64,
}

fn lost(origin: &Origin, id: u16) -> InputError {
    let cause = format!(
        "data for template {id} of domain {}, which it has not sent; {ADVICE}",
        origin.domain.number
    );
    problem(origin.exporter, Reason::NoTemplate, &cause)
}

impl Waiting {
    pub(super) fn len(&self) -> usize {
        self.count
    }

    pub(super) fn hold(&mut self, origin: Origin, id: u16, set: &[u8]) -> Result<(), InputError> {
        if self.bytes + set.len() + OVERHEAD > MAX_BYTES {
            return Err(lost(&origin, id));
        }
        self.count += 1;
        self.bytes += set.len() + OVERHEAD;
        self.sets.entry((origin.domain, id)).or_default().push((origin, set.into()));
        Ok(())
    }

    /// The sets for a template that has now come, oldest first.
    pub(super) fn release(&mut self, domain: DomainId, id: u16) -> Sets {
        let sets = self.sets.remove(&(domain, id)).unwrap_or_default();
        self.count -= sets.len();
        self.bytes -= sets.iter().map(|(_, set)| set.len() + OVERHEAD).sum::<usize>();
        sets
    }

    pub(super) fn expire(&mut self, now: Option<Time>, sink: Sink<'_>) {
        let now = now.map(Time::unix_micros);
        if now.is_some_and(|now| (now - self.swept).abs() < PATIENCE / 100) {
            return;
        }
        self.swept = now.unwrap_or(0);
        let mut keys: Vec<_> = self.sets.keys().copied().collect();
        keys.sort_unstable();
        for (domain, id) in keys {
            for (origin, set) in self.release(domain, id) {
                let sent = origin.clock.sent().unix_micros();
                let kept = match now {
                    Some(now) if now - sent < PATIENCE => self.hold(origin, id, &set),
                    _ => Err(lost(&origin, id)),
                };
                kept.unwrap_or_else(|error| sink(Err(error)));
            }
        }
    }

    /// What to tell the operator while data waits, if any does.
    pub(super) fn notice(&self) -> Option<String> {
        let (domain, id) = self.sets.keys().min()?;
        Some(format!(
            "exporter {}: holding data until its template {id} comes; if this lasts, {ADVICE}",
            domain.exporter
        ))
    }
}
