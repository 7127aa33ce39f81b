//! What the sequence numbers of one stream say was lost on the way.

use crate::model::{Period, Time};

/// A gap is a loss once it has stayed open this long. Until then its datagram may only be late.
const REORDERING: i64 = Period::seconds(1).micros();
/// A longer step is a restart of the exporter.
const LONGEST_GAP: i32 = 1 << 24;

#[derive(Debug, Default)]
pub(super) struct Sequence {
    /// The number of the newest message, and the one expected next.
    newest: u32,
    expected: Option<u32>,
    /// What would follow the last message that was out of order.
    after_stray: Option<u32>,
    /// The size of the open gaps, and when the first of them opened.
    missing: u64,
    since: i64,
}

impl Sequence {
    /// Takes a message that moves the numbers on by `count`, if that is known.
    pub(super) fn note(&mut self, number: u32, count: Option<u32>, now: Time) {
        let next = count.map(|count| number.wrapping_add(count));
        let gap = self.expected.map_or(0, |expected| number.wrapping_sub(expected) as i32);
        // softflowd counts a message's own records in its number.
        let includes_own = count == Some(number.wrapping_sub(self.newest));
        match gap {
            _ if gap == 0 || includes_own => {}
            1..LONGEST_GAP => {
                if self.missing == 0 {
                    self.since = now.unix_micros();
                }
                self.missing += gap as u64;
            }
            ..=-1 if self.missing > 0 && gap > -LONGEST_GAP => {
                self.missing = self.missing.saturating_sub(count.unwrap_or(0).into());
                return;
            }
            // One stray message is a repeat, and two in a row are a restart.
            _ if self.after_stray.take() == Some(number) => {}
            _ => {
                self.after_stray = next;
                return;
            }
        }
        self.newest = number;
        self.expected = next;
        self.after_stray = None;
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
            sequence.note(number, Some(count), Time::at(0));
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
        assert_eq!(lost(&[(17, 17), (47, 30), (50, 3)]), 0, "numbered by the last record");
    }
}
