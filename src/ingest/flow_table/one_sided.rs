//! Notices a tap, exporter or log that sees only one direction of the traffic.
//!
//! Missing answers do not show it, since a scan gets none either. What shows it is a TCP
//! connection that carries on, with data or a FIN, though nothing is seen from the other end.
//! From such a source no connection is unanswered, and no direction is known to be empty.

use std::sync::Arc;

use super::initiator::carries_data;
use crate::model::protocol::{ACK, FIN, PSH, SYN, TCP};
use crate::model::{Count, Flow, Observer, Outcome, Period, Record, Tally, Time, Volume};

/// Fewer one-sided connections than this may be hosts that talk on to a peer that has died.
const LEAST: u32 = 3;
/// A source is one-sided while one connection in so many, or more, is.
const ONE_IN: u32 = 3;
/// Above so many connections, the counts are halved this often, so that a repair is noticed.
const ENOUGH: u32 = 64;
const HALF_LIFE: i64 = Period::seconds(600).micros();

/// The TCP connections that one source has shown.
#[derive(Debug, Clone, Copy, Default)]
struct Counts {
    one_sided: u32,
    two_sided: u32,
    halved: i64,
    /// Since when it has looked one-sided.
    suspected: Option<Time>,
    is_announced: bool,
}

impl Counts {
    fn is_one_sided(&self) -> bool {
        self.one_sided >= LEAST && self.one_sided.saturating_mul(ONE_IN - 1) >= self.two_sided
    }
}

pub(super) struct OneSided {
    /// First the input as a whole, and then each listed exporter.
    sources: Vec<Counts>,
    has_suspects: bool,
    tally: Arc<Tally>,
}

/// Whether one direction of a TCP flow, with these flags and packets, has got beyond asking.
#[inline]
pub(super) fn carries_on(flags: u8, packets: u64, flow: &Flow) -> bool {
    let has_content = flags & (PSH | FIN) != 0 && flags & (SYN | ACK) != 0;
    packets >= 3 && (has_content || ((flags == 0 || flags & ACK != 0) && carries_data(flow)))
}

fn index(observer: Observer) -> usize {
    observer.place().map_or(0, |place| place + 1)
}

impl OneSided {
    pub(super) fn new(tally: Arc<Tally>) -> Self {
        Self { sources: vec![Counts::default()], has_suspects: false, tally }
    }

    #[inline]
    fn counts(&mut self, observer: Observer, now: Time) -> &mut Counts {
        let index = index(observer);
        if index >= self.sources.len() {
            self.sources.resize(index + 1, Counts::default());
        }
        let counts = &mut self.sources[index];
        if counts.one_sided.saturating_add(counts.two_sided) < ENOUGH {
            counts.halved = now.unix_micros();
        } else if now.unix_micros() - counts.halved > HALF_LIFE {
            counts.halved = now.unix_micros();
            counts.one_sided /= 2;
            counts.two_sided /= 2;
        }
        counts
    }

    /// Counts a connection that carries on in one direction alone.
    #[inline]
    pub(super) fn saw_one_side(&mut self, observer: Observer, now: Time) {
        let counts = self.counts(observer, now);
        counts.one_sided = counts.one_sided.saturating_add(1);
        if counts.is_one_sided() && !counts.is_announced {
            counts.suspected.get_or_insert(now);
            self.has_suspects = true;
        }
    }

    /// Counts a connection with both directions. `was_counted` if it had looked one-sided.
    #[inline]
    pub(super) fn saw_both_sides(&mut self, observer: Observer, now: Time, was_counted: bool) {
        let counts = self.counts(observer, now);
        counts.one_sided = counts.one_sided.saturating_sub(was_counted.into());
        counts.two_sided = counts.two_sided.saturating_add(1);
        if !counts.is_one_sided() {
            counts.suspected = None;
        }
    }

    /// Counts a connection that needs no joining.
    #[inline]
    pub(super) fn saw_whole(&mut self, Record { flow, seen, .. }: &Record) {
        if flow.protocol != Some(TCP) || seen.sampled {
            return;
        }
        // Argus often counts only bytes in each direction.
        let has_traffic = |volume: Volume| volume.packets.get().or(volume.bytes.get()) > Some(0);
        if has_traffic(flow.sent) && has_traffic(flow.received) {
            return self.saw_both_sides(seen.observer, flow.time, false);
        }
        let is_lone = match (flow.src_packets(), flow.dst_packets()) {
            (Some(sent), Some(0)) => carries_on(seen.tcp_flags, sent, flow),
            (Some(0), Some(received)) => carries_on(seen.reply_flags, received, flow),
            // A log's reader has already found that the other direction was missed.
            (Some(sent), None) if seen.tcp_flags != 0 => carries_on(seen.tcp_flags, sent, flow),
            (None, Some(received)) if seen.reply_flags != 0 => {
                carries_on(seen.reply_flags, received, flow)
            }
            _ => false,
        };
        if is_lone {
            self.saw_one_side(seen.observer, flow.time);
        }
    }

    #[inline]
    pub(super) fn is_one_sided(&self, observer: Observer) -> bool {
        self.sources.get(index(observer)).is_some_and(Counts::is_one_sided)
    }

    /// Whether too few connections have been seen to tell.
    #[inline]
    pub(super) fn is_undecided(&self) -> bool {
        self.sources[0].one_sided < LEAST && self.sources[0].two_sided < ENOUGH
    }

    /// Takes from a record what its source cannot know.
    #[inline]
    pub(super) fn correct(&self, Record { flow, seen, .. }: &mut Record) {
        if self.is_one_sided(seen.observer) {
            flow.outcome.take_if(|outcome| *outcome == Outcome::Unanswered);
            for volume in [&mut flow.sent, &mut flow.received] {
                if volume.packets == Count::of(0) {
                    *volume = Volume::default();
                }
            }
        }
    }

    /// Warns, once for each, of the sources that have looked one-sided since `before`, or of all.
    /// The delay gives an exporter time to send the other directions.
    #[inline]
    pub(super) fn announce(&mut self, before: Option<Time>) {
        if !self.has_suspects {
            return;
        }
        for (index, counts) in self.sources.iter_mut().enumerate() {
            if counts.suspected.take_if(|since| before.is_none_or(|time| *since <= time)).is_some()
            {
                counts.is_announced = true;
                let exporter = index.checked_sub(1).and_then(|at| self.tally.exporters.address(at));
                let exporter = exporter.filter(|address| !address.is_unspecified());
                let source = exporter.map_or("the input".to_owned(), |at| format!("exporter {at}"));
                tracing::warn!(
                    "{source} sees only one direction of many connections, so none is called \
                     unanswered, and scans are harder to find; mirror or export both directions"
                );
            }
        }
        self.has_suspects = self.sources.iter().any(|counts| counts.suspected.is_some());
    }
}
