//! Hands on the pieces that are due, and calls a connection unanswered when its time is up.

use super::connection::{Answer, Connection, IDLE};
use super::key::Key;
use super::queue::Cut;
use super::table::FlowTable;
use super::waiting::EXPORT_PATIENCE;
use crate::model::{Count, Outcome, Period, Record, Time};

/// How long a live source must look one-sided before that is said.
const LIVE_DOUBT: Period = Period::seconds(5);

impl FlowTable {
    /// The next piece that is due at `now`. With `None`, no piece waits any longer. A connection
    /// of a live source then still waits for its answer.
    #[inline(always)]
    pub(in crate::ingest) fn pop(&mut self, now: Option<Time>) -> Option<Record> {
        let Some(piece) = self.queue.due(now) else { return self.pop_outcome(now) };
        if piece.awaits_answer && piece.record.flow.outcome.is_none() {
            let (key, held) = (piece.key, piece.held);
            let mut record = self.queue.pop()?;
            match (&mut self.waiting, self.queue.cut) {
                (Some(waiting), Cut::Slices { hold, .. }) => {
                    waiting.push(key, &record, held - hold.micros());
                }
                _ => self.give_up(key, &mut record),
            }
            self.one_sided.correct(&mut record);
            return Some(record);
        }
        self.one_sided.correct(&mut piece.record);
        self.queue.pop()
    }

    pub(in crate::ingest) fn pop_all(&mut self, now: Option<Time>, due: &mut Vec<Record>) {
        while let Some(record) = self.pop(now) {
            due.push(record);
        }
    }

    /// A piece that only says how a connection fared, once its answer is overdue.
    #[inline]
    fn pop_outcome(&mut self, now: Option<Time>) -> Option<Record> {
        if self.waiting.is_none() {
            self.one_sided.announce(now.map(|now| Time::at(now.unix_micros() - IDLE)));
            return None;
        }
        let now = now.unwrap_or(self.now);
        self.one_sided.announce(Some(now.minus(LIVE_DOUBT)));
        loop {
            let (key, mut piece) = self.waiting.as_mut()?.pop(now)?;
            self.give_up(key, &mut piece);
            if piece.flow.outcome.is_some() {
                return Some(piece);
            }
        }
    }

    /// Gives a piece the outcome of a connection whose answer has not come, if that is so.
    fn give_up(&mut self, key: Key, Record { flow, seen, .. }: &mut Record) {
        // The five-tuple may have been taken over by a later connection.
        let is_it = |known: &&mut Connection| {
            known.since - flow.time.unix_micros() < EXPORT_PATIENCE.micros()
        };
        if let Some(known) = self.connections.get_mut(&key).filter(is_it) {
            if known.answer == Answer::Given || known.sides[1 - known.initiator()].packets > 0 {
                return;
            } else if known.since <= flow.time.unix_micros() {
                known.answer = Answer::Missed;
            }
        }
        if self.unreachable.covers(flow) {
            flow.outcome = Some(Outcome::Refused);
        } else if !self.one_sided.is_one_sided(seen.observer) {
            flow.outcome = Some(Outcome::Unanswered);
        } else {
            return;
        }
        flow.received.packets = flow.sent.packets.get().map_or(Count::UNKNOWN, |_| Count::of(0));
        flow.received.bytes = flow.sent.bytes.get().map_or(Count::UNKNOWN, |_| Count::of(0));
    }
}
