//! The pieces of connections that wait for more, in the order in which they began.

use std::collections::VecDeque;

use super::connection::IDLE;
use super::key::Key;
use crate::model::{Period, Record, Scope, Time, prefetch};

/// The longest active timeout in common use.
const LONGEST_RECORD: i64 = Period::seconds(3600).micros();

/// How pieces are cut and how long they wait.
#[derive(Debug, Clone, Copy)]
pub(in crate::ingest) enum Cut {
    /// One piece for a whole connection.
    Never,
    /// At the end of each slice, and after `hold`.
    Slices { width: Period, hold: Period },
}

pub(super) struct Piece {
    pub(super) record: Record,
    /// It means nothing for a record that needed no joining.
    pub(super) key: Key,
    /// It takes more until this time, in microseconds.
    pub(super) held: i64,
    /// Whether its connection began to await an answer with it.
    pub(super) awaits_answer: bool,
}

pub(super) struct Queue {
    pieces: VecDeque<Piece>,
    /// The serial number of the first piece. Serial numbers wrap.
    first: u32,
    pub(super) cut: Cut,
    limit: usize,
    /// A piece made of records also waits until so many follow it. This is for input whose times
    /// jump about, where the other direction is near in the file but perhaps not in time.
    pub(super) lookahead: usize,
}

impl Queue {
    pub(super) fn new(cut: Cut, limit: usize) -> Self {
        Self { pieces: VecDeque::new(), first: 0, cut, limit, lookahead: 0 }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.pieces.is_empty()
    }

    /// Until when the piece of a record that arrives at `now` waits.
    #[inline]
    pub(super) fn deadline(&self, record: &Record, now: Time) -> i64 {
        now.unix_micros()
            + match self.cut {
                // The next record of a long connection will be about as long as this one.
                Cut::Never => IDLE + record.lasted.min(LONGEST_RECORD),
                Cut::Slices { hold, .. } => hold.micros(),
            }
    }

    /// The serial number that the next piece will have.
    #[inline]
    pub(super) fn next_serial(&self) -> u32 {
        self.first.wrapping_add(self.pieces.len() as u32)
    }

    #[inline]
    pub(super) fn push(&mut self, piece: Piece) {
        self.pieces.push_back(piece);
    }

    /// The piece with this serial number, if it still waits.
    #[inline]
    pub(super) fn get(&mut self, serial: u32) -> Option<&mut Piece> {
        self.pieces.get_mut(serial.wrapping_sub(self.first) as usize)
    }

    #[inline]
    pub(super) fn peek(&self, serial: u32) -> Option<&Piece> {
        self.pieces.get(serial.wrapping_sub(self.first) as usize)
    }

    pub(super) fn newest(&mut self) -> Option<&mut Piece> {
        self.pieces.back_mut()
    }

    /// The oldest piece, if it has waited long enough at `now`. `None` for `now` ends all waiting.
    #[inline]
    pub(super) fn due(&mut self, now: Option<Time>) -> Option<&mut Piece> {
        let count = self.pieces.len();
        let piece = self.pieces.front_mut()?;
        let Some(now) = now.filter(|_| count <= self.limit) else { return Some(piece) };
        let longest = match self.cut {
            Cut::Never => IDLE + LONGEST_RECORD,
            Cut::Slices { hold, .. } => hold.micros(),
        };
        // A piece from the far future has a wild time, and must not hold up the others.
        let waits = (1..=longest + IDLE).contains(&(piece.held - now.unix_micros()))
            || (count <= self.lookahead
                && matches!(piece.record.seen.scope, Scope::Direction | Scope::Report));
        (!waits).then_some(piece)
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Option<Record> {
        /// The oldest pieces left the cache long ago, so each is asked for this many turns early.
        const AHEAD: usize = 12;
        self.pieces.get(AHEAD).into_iter().for_each(prefetch);
        let piece = self.pieces.pop_front()?;
        self.first = self.first.wrapping_add(1);
        Some(piece.record)
    }
}
