//! Counters that say again what earlier records of their connection have said.

use crate::model::{Count, Counters, Event, Record, Scope, Volume};

/// A record's packets and bytes: in all, from its source, and to its source.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
struct Amounts([Count; 6]);

impl Amounts {
    fn of(Record { flow, .. }: &Record) -> Self {
        let (sent, received) = (flow.sent, flow.received);
        let [packets, bytes] = [flow.packets, flow.bytes].map(Count::from);
        Self([packets, bytes, sent.packets, sent.bytes, received.packets, received.bytes])
    }

    fn write_to(self, Record { flow, .. }: &mut Record) {
        let [packets, bytes, sent_packets, sent_bytes, received_packets, received_bytes] = self.0;
        flow.packets = packets.get();
        flow.bytes = bytes.get();
        flow.sent = Volume { packets: sent_packets, bytes: sent_bytes };
        flow.received = Volume { packets: received_packets, bytes: received_bytes };
    }

    /// How far each count is above that of `earlier`, unless one is below it.
    fn above(mut self, earlier: Self) -> Option<Self> {
        for (count, earlier) in self.0.iter_mut().zip(earlier.0) {
            if let Some(known) = count.get() {
                *count = Count::of(known.checked_sub(earlier.get().unwrap_or(0))?);
            }
        }
        Some(self)
    }

    fn zeroed(self) -> Self {
        Self(self.0.map(|count| count.get().map(|_| 0).into()))
    }
}

/// What the records from one end of a connection have counted so far.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Totals {
    sum: Amounts,
    /// The counters of the last record, as it gave them.
    latest: Amounts,
}

impl Totals {
    /// Whether a later record can repeat this one's counters, or this one an earlier record's.
    #[inline]
    pub(super) fn are_needed(record: &Record) -> bool {
        record.seen.counters == Counters::Total || record.seen.event.is_some()
    }

    /// Leaves in `record` only what is new. `is_later` says whether it ends after the earlier ones.
    pub(super) fn keep_increase(&mut self, record: &mut Record, is_later: bool) {
        let given = Amounts::of(record);
        let is_repeat = std::mem::replace(&mut self.latest, given) == given;
        let is_exported_report =
            record.seen.scope == Scope::Report && record.seen.observer.is_exporter();
        let increase = match (record.seen.counters, record.seen.event) {
            (Counters::Total, _) => match given.above(self.sum) {
                Some(increase) => increase,
                // The counters have started again.
                None if is_later => {
                    self.sum = Amounts::default();
                    given
                }
                // An older report has come late.
                None => given.zeroed(),
            },
            // A Cisco ASA sends the last counters twice at one moment: to update, and to delete.
            (_, Some(Event::Deleted | Event::Updated)) if is_repeat && !is_later => given.zeroed(),
            // Other firewalls give the grand total as they delete.
            (_, Some(Event::Deleted)) if is_exported_report => {
                given.above(self.sum).unwrap_or(given)
            }
            _ => given,
        };
        self.sum.0.iter_mut().zip(increase.0).for_each(|(sum, more)| sum.add(more));
        increase.write_to(record);
    }
}
