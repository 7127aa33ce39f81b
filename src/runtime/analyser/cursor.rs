//! How far a partition of slices has been read, and whether it goes on where it should.
//!
//! An offset alone does not show that a topic has been deleted and made again, since the new one may
//! be as long already. So reading resumes one message early, and that message must be the one that
//! was read last.

use crate::kafka::Gap;

#[derive(Debug, Default)]
pub(super) struct Cursor {
    /// Of the next message.
    pub(super) offset: i64,
    /// The checksum of the message before it.
    pub(super) last_message: Option<u32>,
    /// The offsets that were read in topics of the same name that have since been deleted.
    pub(super) earlier_offsets: i64,
}

/// What to do with a message.
#[derive(Debug, PartialEq)]
pub(super) enum Step {
    Take(Option<Gap>),
    /// It has been taken before.
    Skip,
    /// It belongs to a new topic, which must be read from its beginning.
    Rewind,
}

impl Cursor {
    /// Where a consumer is to begin.
    pub(super) fn resume_at(&self) -> i64 {
        self.offset - i64::from(self.last_message.is_some())
    }

    /// It never falls, so it tells the newer of two checkpoints.
    pub(super) fn progress(&self) -> i64 {
        self.earlier_offsets + self.offset
    }

    pub(super) fn step(&mut self, offset: i64, checksum: u32) -> Step {
        if offset == self.offset - 1 && self.last_message == Some(checksum) {
            return Step::Skip;
        }
        let gap = Gap::between(self.offset, offset);
        if gap == Some(Gap::Restarted) {
            *self = Self { offset: 0, last_message: None, earlier_offsets: self.progress() };
            return Step::Rewind;
        }
        self.offset = offset + 1;
        self.last_message = Some(checksum);
        Step::Take(gap)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repeat_is_skipped_a_gap_is_counted_and_a_new_topic_is_read_from_its_beginning() {
        let mut cursor = Cursor::default();
        assert_eq!(cursor.step(40, 1), Step::Take(None));
        assert_eq!(cursor.step(cursor.resume_at(), 1), Step::Skip);
        assert_eq!(cursor.step(44, 2), Step::Take(Some(Gap::Lost(3))));
        assert_eq!(cursor.step(cursor.resume_at(), 3), Step::Rewind);
        assert_eq!([cursor.step(0, 4), cursor.step(1, 5)], [Step::Take(None), Step::Take(None)]);
        assert_eq!((cursor.step(0, 6), cursor.progress()), (Step::Rewind, 47));
    }
}
