//! What the sequence numbers of one stream say was lost on the way.

use crate::model::{Period, Time};

/// A gap is a loss once it has stayed open this long. Until then its datagram may only be late.
const REORDERING: i64 = Period::seconds(1).micros();
/// A longer step is a restart of the exporter.
const LONGEST_GAP: i32 = 1 << 24;

/// By how much a message moves the numbers on.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Step {
    pub(super) count: u32,
    /// Its options records. IPFIX counts them too, but some exporters do not.
    pub(super) optional: u32,
}

impl Step {
    pub(super) fn of(count: u32) -> Self {
        Self { count, optional: 0 }
    }

    pub(super) fn plus(self, more: Self) -> Self {
        Self { count: self.count + more.count, optional: self.optional + more.optional }
    }

    fn all(self) -> u32 {
        self.count + self.optional
    }

    fn allows(self, distance: u32) -> bool {
        (self.count..=self.all()).contains(&distance)
    }
}

#[derive(Debug, Clone, Copy)]
struct Message {
    number: u32,
    step: Step,
}

#[derive(Debug, Default)]
pub(super) struct Sequence {
    /// `None` before the first message, and after one whose records could not be counted.
    newest: Option<Message>,
    /// The last message, if it was out of order.
    stray: Option<Message>,
    /// Whether a message's number includes its own records, as it does from softflowd.
    is_inclusive: bool,
    /// The size of the open gaps, and when the first of them opened.
    missing: u64,
    since: i64,
}

impl Sequence {
    /// Takes a message. Its `step` is `None` if its records could not be counted.
    pub(super) fn note(&mut self, number: u32, step: Option<Step>, now: Time) {
        let (message, stray) = (step.map(|step| Message { number, step }), self.stray.take());
        if let Some(before) = self.newest
            && !self.follows(before, number, step)
        {
            let counted = step.filter(|_| self.is_inclusive).unwrap_or(before.step);
            match number.wrapping_sub(before.number).wrapping_sub(counted.all()) as i32 {
                gap @ 1..LONGEST_GAP => {
                    if self.missing == 0 {
                        self.since = now.unix_micros();
                    }
                    self.missing += gap as u64;
                }
                gap if self.missing > 0 && (-LONGEST_GAP..0).contains(&gap) => {
                    let found = step.map_or(0, Step::all);
                    self.missing = self.missing.saturating_sub(found.into());
                    return;
                }
                // One stray message is a repeat, and two in a row are a restart.
                _ if stray.is_some_and(|stray| self.follows(stray, number, step)) => {}
                _ => {
                    self.stray = message;
                    return;
                }
            }
        }
        self.newest = message;
    }

    /// Whether a message comes next after `before`, by either way of numbering.
    fn follows(&mut self, before: Message, number: u32, step: Option<Step>) -> bool {
        let distance = number.wrapping_sub(before.number);
        let by_standard = before.step.allows(distance);
        let by_own_count = step.is_some_and(|step| step.allows(distance));
        if by_standard != by_own_count {
            self.is_inclusive = by_own_count;
        }
        by_standard || by_own_count
    }

    /// Takes the size of the gaps that have not been filled by `now`, or of all.
    pub(super) fn take_lost(&mut self, now: Option<Time>) -> u64 {
        let is_due = now.is_none_or(|now| (now.unix_micros() - self.since).abs() >= REORDERING);
        if is_due { std::mem::take(&mut self.missing) } else { 0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each message is its number and its count of records.
    fn lost(messages: &[(u32, u32)]) -> u64 {
        let mut sequence = Sequence::default();
        for &(number, count) in messages {
            sequence.note(number, Some(Step::of(count)), Time::at(0));
        }
        sequence.take_lost(None)
    }

    #[test]
    fn only_a_gap_that_stays_open_is_a_loss() {
        assert_eq!(lost(&[(7, 10), (17, 5), (52, 1), (53, 1)]), 30);
        assert_eq!(lost(&[(u32::MAX - 4, 10), (5, 3), (10, 1)]), 2, "across the wrap");
        assert_eq!(lost(&[(0, 10), (20, 10), (10, 10), (30, 10)]), 0, "reordered");
        assert_eq!(lost(&[(0, 10), (10, 10), (0, 10), (20, 10)]), 0, "repeated");
        assert_eq!(lost(&[(9000, 10), (0, 10), (10, 10), (25, 10)]), 5, "restarted");
        assert_eq!(lost(&[(17, 17), (47, 30), (50, 3), (80, 9)]), 21, "by the last record");
    }
}
