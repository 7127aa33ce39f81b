//! The flow table over recorded input, whose own times are the clock.

use std::sync::Arc;

use super::piece;
use super::queue::Cut;
use super::table::FlowTable;
use crate::ingest::error::InputError;
use crate::model::{Period, Record, Tally, Time};

/// How long a piece waits for its other direction.
const HOLD: Period = Period::seconds(60);
/// Input that will be sorted is in no hurry, and is often far out of order.
const HOLD_BEFORE_SORTING: Period = Period::seconds(900);
const LOOKAHEAD: usize = 4096;

type Item = Result<Record, InputError>;

/// Makes connections of the records, in a table of up to `limit`. With a length of `slice`, a
/// connection comes once for each slice that shows it; without, it comes whole.
pub(in crate::ingest) fn connect<I: Iterator<Item = Item>>(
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
        input: input.fuse(),
        table,
        now: Some(Time::at(0)),
        slice,
        is_sorted_later,
        spread: Vec::new().into_iter(),
        uncounted: 0,
    }
}

pub(in crate::ingest) struct Connections<I> {
    input: std::iter::Fuse<I>,
    table: FlowTable,
    /// `None` once the input has ended.
    now: Option<Time>,
    slice: Option<Period>,
    is_sorted_later: bool,
    /// The further pieces of a record that lasted through several slices.
    spread: std::vec::IntoIter<Record>,
    /// Records that brought nothing new. The next piece accounts for them.
    uncounted: u32,
}

impl<I> Connections<I> {
    /// What to hand on first for a piece that has left the table.
    #[inline]
    fn hand_on(&mut self, mut record: Record) -> Option<Record> {
        record.count = record.count.saturating_add(std::mem::take(&mut self.uncounted));
        if record.flow.is_continuation && record.seen.new_slices == 0 && piece::is_empty(&record) {
            self.uncounted = record.count;
            return None;
        }
        // A connection of a log counts in the slice where it began.
        let is_spread = record.seen.observer.is_exporter()
            || (record.flow.is_continuation && self.is_sorted_later);
        match self.slice.filter(|&width| is_spread && !record.is_within_one_slice(width)) {
            Some(width) => {
                self.spread = Vec::from_iter(record.pieces(width)).into_iter();
                self.spread.next()
            }
            None => Some(record),
        }
    }
}

impl<I: Iterator<Item = Item>> Iterator for Connections<I> {
    type Item = Item;

    fn next(&mut self) -> Option<Item> {
        if self.spread.len() > 0 {
            return self.spread.next().map(Ok);
        }
        loop {
            while self.table.is_holding()
                && let Some(piece) = self.table.pop(self.now)
            {
                if let Some(piece) = self.hand_on(piece) {
                    return Some(Ok(piece));
                }
            }
            let mut item = self.input.next();
            match &mut item {
                Some(Ok(record)) => {
                    if record.is_name() || self.table.lets_pass(record) {
                        return item;
                    }
                    let end = *self.now.insert(record.end());
                    self.table.push_in_place(record, end);
                }
                Some(Err(_)) => return item,
                None if self.table.is_holding() => self.now = None,
                // This last look lets the table say what it has noticed.
                None => return self.table.pop(None).map(Ok),
            }
        }
    }
}
