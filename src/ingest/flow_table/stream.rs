//! The flow table over recorded input, whose own times are the clock.

use std::sync::Arc;

use super::key::Sender;
use super::piece;
use super::queue::Cut;
use super::table::FlowTable;
use crate::ingest::stage::{CHUNK, Chunk, Stage, pass_on};
use crate::model::{PREFETCHED, Period, Record, Tally, Time};

/// How long a piece waits for its other direction.
const HOLD: Period = Period::seconds(60);
/// Input that will be sorted is in no hurry, and is often far out of order.
const HOLD_BEFORE_SORTING: Period = Period::seconds(900);
const LOOKAHEAD: usize = 4096;

/// Makes connections of the records, in a table of up to `limit`. With a length of `slice`, a
/// connection comes once for each slice that shows it; without, it comes whole.
pub(in crate::ingest) fn connect<I: Stage<Record>>(
    input: I,
    slice: Option<Period>,
    is_sorted_later: bool,
    limit: usize,
    tally: &Arc<Tally>,
) -> Connections<I> {
    let cut = slice.map_or(Cut::Never, |width| {
        let hold = if is_sorted_later { HOLD_BEFORE_SORTING.max(width) } else { HOLD };
        Cut::Slices { width, hold }
    });
    let mut table = FlowTable::new(cut, limit, tally);
    if is_sorted_later || slice.is_none() {
        table.look_ahead(LOOKAHEAD);
    }
    Connections {
        input,
        unread: Chunk::new(),
        senders: [None; PREFETCHED],
        next_sender: PREFETCHED,
        table,
        now: Some(Time::at(0)),
        slice,
        is_sorted_later,
        uncounted: 0,
    }
}

pub(in crate::ingest) struct Connections<I> {
    input: I,
    unread: Chunk<Record>,
    /// From `next_sender` on, those of the first unread items.
    senders: [Option<Sender>; PREFETCHED],
    next_sender: usize,
    table: FlowTable,
    /// `None` once the input has ended.
    now: Option<Time>,
    slice: Option<Period>,
    is_sorted_later: bool,
    /// Records that brought nothing new. The next piece accounts for them.
    uncounted: u32,
}

impl<I: Stage<Record>> Connections<I> {
    /// Hands on a piece that has left the table, once for each slice that is to show it.
    #[inline]
    fn hand_on(&mut self, mut record: Record, chunk: &mut Chunk<Record>) {
        record.count = record.count.saturating_add(std::mem::take(&mut self.uncounted));
        if record.flow.is_continuation && record.seen.new_slices == 0 && piece::is_empty(&record) {
            self.uncounted = record.count;
            return;
        }
        // A connection of a log counts in the slice where it began.
        let is_spread = record.seen.observer.is_exporter()
            || (record.flow.is_continuation && self.is_sorted_later);
        match self.slice.filter(|&width| is_spread && !record.is_within_one_slice(width)) {
            Some(width) => chunk.extend(record.pieces(width).map(Ok)),
            None => chunk.push_back(Ok(record)),
        }
    }

    /// Reads the next items, and hands on the first ones if they need no joining. False at the end.
    fn read(&mut self, chunk: &mut Chunk<Record>) -> bool {
        self.input.fill(&mut self.unread);
        self.next_sender = PREFETCHED;
        let count = self.unread.len();
        match self
            .unread
            .iter_mut()
            .position(|item| item.as_mut().is_ok_and(|record| !self.table.lets_pass(record)))
        {
            Some(passed) => chunk.extend(self.unread.drain(..passed)),
            None => pass_on(&mut self.unread, chunk),
        }
        count > 0
    }

    /// Takes the first unread item.
    #[inline]
    fn take(&mut self, chunk: &mut Chunk<Record>) {
        if self.next_sender == PREFETCHED {
            self.senders = self.table.prepare(self.unread.iter().map(|item| item.as_ref().ok()));
            self.next_sender = 0;
        }
        let sender = self.senders[self.next_sender];
        self.next_sender += 1;
        if let Some(Ok(record)) = self.unread.front_mut()
            && !self.table.lets_pass(record)
        {
            let end = *self.now.insert(record.end());
            self.table.take(record, sender, end);
            self.unread.pop_front();
        } else {
            chunk.extend(self.unread.pop_front());
        }
    }
}

impl<I: Stage<Record>> Stage<Record> for Connections<I> {
    fn fill(&mut self, chunk: &mut Chunk<Record>) {
        let before = chunk.len();
        while chunk.len() < CHUNK {
            if self.table.is_holding()
                && let Some(piece) = self.table.pop(self.now)
            {
                self.hand_on(piece, chunk);
            } else if !self.unread.is_empty() {
                self.take(chunk);
            } else if chunk.len() > before {
                return;
            } else if self.now.is_none() {
                // This last look lets the table say what it has noticed.
                return chunk.extend(self.table.pop(None).map(Ok));
            } else if !self.read(chunk) {
                self.now = None;
            }
        }
    }
}
