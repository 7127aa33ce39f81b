//! How far a partition has been read, and whether it goes on where it should.
//!
//! An offset alone does not show that a topic has been deleted and made again, since the new one may
//! be as long already. So reading resumes one message early, and that message must be the one that
//! was read last.

use std::fmt;
use std::time::{Duration, Instant};

use rdkafka::Offset;
use rdkafka::consumer::Consumer as _;
use rdkafka::message::{BorrowedMessage, Message as _};

use super::client::{Consumer, PATIENCE};

/// Transactions leave gaps in the offsets all the time, of one for each. A broker is asked about a
/// gap that is this small only so often.
const SMALL_GAP: u64 = 100;
const ASK_EVERY: Duration = Duration::from_secs(1);

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Cursor {
    /// Of the next message. Zero if nothing has been read yet.
    pub(crate) offset: i64,
    /// The checksum of the message before it.
    pub(crate) last_message: Option<u32>,
    /// The offsets that were read in topics of the same name that have since been deleted.
    pub(crate) earlier_offsets: i64,
}

/// What to do with a message.
#[derive(Debug, PartialEq)]
pub(crate) enum Step {
    Take(Option<Gap>),
    /// It has been taken before.
    Skip,
    /// It is in the middle of a new topic, which must be read from its beginning.
    Rewind,
}

/// A partition did not go on at the offset that was due.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Gap {
    /// The broker deleted so many messages before they were read.
    Lost(u64),
    /// The partition has begun again.
    Restarted,
}

impl Cursor {
    /// Where a consumer is to begin.
    pub(crate) fn resume_at(&self) -> Offset {
        match self.offset - i64::from(self.last_message.is_some()) {
            ..=0 => Offset::Beginning,
            offset => Offset::Offset(offset),
        }
    }

    /// It never falls, so it tells the newer of two checkpoints.
    pub(crate) fn progress(&self) -> i64 {
        self.earlier_offsets + self.offset
    }

    pub(crate) fn step(&mut self, offset: i64, checksum: u32) -> Step {
        if offset == self.offset - 1 && self.last_message == Some(checksum) {
            return Step::Skip;
        }
        let gap = match offset - self.offset {
            ..=-1 => Some(Gap::Restarted),
            lost @ 1.. if self.offset > 0 => Some(Gap::Lost(lost as u64)),
            _ => None,
        };
        if gap == Some(Gap::Restarted) {
            *self = Self { offset: 0, last_message: None, earlier_offsets: self.progress() };
            if offset > 0 {
                return Step::Rewind;
            }
        }
        self.offset = offset + 1;
        self.last_message = Some(checksum);
        Step::Take(gap)
    }
}

impl fmt::Display for Gap {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Lost(count) => write!(
                formatter,
                "messages were deleted before they were read: {count}. Raise the topic's retention"
            ),
            Self::Restarted => formatter.write_str(
                "the topic has been deleted and made again, or cut back. It is read from its beginning",
            ),
        }
    }
}

/// Tells deleted messages from the gaps that transactions and compaction leave, in a partition that
/// other programs write to.
#[derive(Default)]
pub(crate) struct DeletionCheck {
    asked: Option<Instant>,
}

impl DeletionCheck {
    /// How many of the `missing` offsets before `message` the broker has deleted.
    pub(crate) fn count(
        &mut self,
        consumer: &Consumer,
        message: &BorrowedMessage<'_>,
        missing: u64,
    ) -> u64 {
        if missing < SMALL_GAP && self.asked.is_some_and(|at| at.elapsed() < ASK_EVERY) {
            return 0;
        }
        self.asked = Some(Instant::now());
        // Only what lies before the partition's first offset has been deleted.
        let marks = consumer.fetch_watermarks(message.topic(), message.partition(), PATIENCE);
        let first = marks.map_or(message.offset(), |(first, _)| first);
        missing.saturating_sub((message.offset() - first).max(0) as u64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repeat_is_skipped_a_gap_is_counted_and_a_new_topic_is_read_from_its_beginning() {
        let mut cursor = Cursor::default();
        assert_eq!(cursor.step(40, 1), Step::Take(None));
        assert_eq!(cursor.resume_at(), Offset::Offset(40));
        assert_eq!(cursor.step(40, 1), Step::Skip);
        assert_eq!(cursor.step(44, 2), Step::Take(Some(Gap::Lost(3))));
        assert_eq!(cursor.step(44, 3), Step::Rewind);
        assert_eq!(cursor.resume_at(), Offset::Beginning);
        assert_eq!([cursor.step(0, 4), cursor.step(1, 5)], [Step::Take(None), Step::Take(None)]);
        assert_eq!(cursor.step(0, 6), Step::Take(Some(Gap::Restarted)));
        assert_eq!(cursor.progress(), 48);
    }
}
