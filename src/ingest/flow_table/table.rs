//! The table itself: it takes records in, and keeps within its limits.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use foldhash::HashMap;
use foldhash::quality::RandomState;

use super::connection::{Connection, IDLE};
use super::initiator;
use super::key::{Key, Sender};
use super::one_sided::OneSided;
use super::queue::{Cut, Piece, Queue};
use super::reflection::{Reflections, is_lone_reply};
use super::totals::Totals;
use super::waiting::{EXPORT_PATIENCE, Unreachable, Waiting};
use crate::ingest::recent::Recent;
use crate::model::{Outcome, PREFETCHED, Period, Record, Scope, Tally, Time, prefetch};

/// Idle connections are not swept out until so many records have come, since a few records with
/// wild times would otherwise empty the table.
const RECORDS_PER_SWEEP: usize = 4096;
/// A connection that expects another report is remembered for a day, or for less if room is short.
const RUNNING_MEMORY: [Period; 3] =
    [Period::seconds(120), Period::seconds(3900), Period::seconds(90_000)];
/// A log's first unanswered rows wait until it has shown whether it sees both directions, or
/// until it has had so many rows to show it in.
const FIRST_ROWS: usize = 1000;

pub(in crate::ingest) struct FlowTable {
    pub(super) connections: Recent<Key, Connection>,
    /// For each end of the few connections whose counters can repeat themselves.
    pub(super) totals: HashMap<Key, [Totals; 2]>,
    seed: RandomState,
    pub(super) queue: Queue,
    /// `None` if pieces are held long enough to see their answers, as they are from files.
    pub(super) waiting: Option<Waiting>,
    pub(super) unreachable: Unreachable,
    pub(super) one_sided: OneSided,
    pub(super) reflections: Reflections,
    /// When the newest record arrived.
    pub(super) now: Time,
    swept: Time,
    records_since_sweep: usize,
    pub(super) has_running: bool,
    whole_rows: usize,
    pub(super) tally: Arc<Tally>,
}

impl FlowTable {
    /// Keeps up to `limit` connections, and as many pieces.
    pub(in crate::ingest) fn new(cut: Cut, limit: usize, tally: &Arc<Tally>) -> Self {
        let is_live = matches!(cut, Cut::Slices { hold, .. } if hold < EXPORT_PATIENCE);
        Self {
            connections: Recent::new(limit),
            totals: HashMap::default(),
            seed: RandomState::default(),
            queue: Queue::new(cut, limit),
            waiting: is_live.then(|| Waiting::new(limit)),
            unreachable: Unreachable::new(),
            one_sided: OneSided::new(Arc::clone(tally)),
            reflections: Reflections::new(),
            now: Time::at(0),
            swept: Time::at(0),
            records_since_sweep: 0,
            has_running: false,
            whole_rows: 0,
            tally: Arc::clone(tally),
        }
    }

    /// See [`Queue::lookahead`].
    pub(super) fn look_ahead(&mut self, pieces: usize) {
        self.queue.lookahead = pieces;
    }

    pub(in crate::ingest) fn len(&self) -> usize {
        self.connections.len()
    }

    #[inline]
    pub(super) fn is_holding(&self) -> bool {
        !self.queue.is_empty()
    }

    /// Checks a record that need not wait, in place. Returns false if it has to be pushed.
    #[inline]
    pub(super) fn lets_pass(&mut self, record: &mut Record) -> bool {
        if record.seen.scope != Scope::Connection || self.is_holding() || self.doubts(record) {
            return record.is_name();
        }
        self.whole_rows += 1;
        self.one_sided.saw_whole(record);
        self.one_sided.correct(record);
        self.one_sided.announce(None);
        true
    }

    /// Whether the rows that follow may change what a whole connection means.
    #[inline]
    fn doubts(&self, record: &Record) -> bool {
        let is_early = || self.whole_rows < FIRST_ROWS && self.one_sided.is_undecided();
        (record.flow.outcome == Some(Outcome::Unanswered) && is_early()) || self.is_unasked(record)
    }

    #[inline]
    fn is_unasked(&self, whole: &Record) -> bool {
        is_lone_reply(whole) && !self.one_sided.is_one_sided(whole.seen.observer)
    }

    /// Takes a record that arrives at `now`. Follow with [`Self::pop`] until that gives nothing.
    pub(in crate::ingest) fn push(&mut self, mut record: Record, now: Time) {
        let sender = self.sender(&record);
        self.take(&mut record, sender, now);
    }

    /// The same, with what [`Self::prepare`] gave for it. The record is left in no useful state.
    #[inline]
    pub(super) fn take(&mut self, record: &mut Record, sender: Option<Sender>, now: Time) {
        self.make_room(now);
        self.now = now;
        match sender {
            None => self.take_whole(record),
            Some(sender) if record.seen.scope == Scope::Rejection => self.reject(record, sender),
            Some(sender) => self.join(record, sender),
        }
    }

    /// The same for many, with their times of arrival.
    pub(in crate::ingest) fn push_all(
        &mut self,
        records: &mut [Record],
        arrival: impl Fn(&Record) -> Time,
    ) {
        let senders = Vec::from_iter(records.iter().map(|record| self.sender(record)));
        for (position, record) in records.iter_mut().enumerate() {
            // Most packets are of known connections, while most records of flows begin one.
            if position % PREFETCHED == 0 && (position == 0 || record.seen.scope == Scope::Packet) {
                self.prefetch(&senders[position..]);
            }
            if let Some(Some(later)) = senders.get(position + PREFETCHED) {
                self.connections.prefetch_slots(later.key);
            }
            self.take(record, senders[position], arrival(record));
        }
    }

    /// Finds the connections of the first [`PREFETCHED`] records, and loads what is known of them.
    #[inline]
    pub(super) fn prepare<'a>(
        &self,
        records: impl Iterator<Item = Option<&'a Record>>,
    ) -> [Option<Sender>; PREFETCHED] {
        let mut senders = [None; PREFETCHED];
        for (sender, record) in senders.iter_mut().zip(records) {
            *sender = record.and_then(|record| self.sender(record));
        }
        self.prefetch(&senders);
        senders
    }

    /// Loads the connections of the first [`PREFETCHED`] senders, and their newest pieces.
    #[inline]
    fn prefetch(&self, senders: &[Option<Sender>]) {
        let keys = senders.iter().take(PREFETCHED).flatten().map(|sender| sender.key);
        let load_piece =
            |known: &Connection| self.queue.peek(known.piece).into_iter().for_each(prefetch);
        self.connections.prefetch(keys, load_piece);
    }

    /// `None` for a record that needs no joining.
    #[inline]
    fn sender(&self, record: &Record) -> Option<Sender> {
        (!matches!(record.seen.scope, Scope::Connection | Scope::Name))
            .then(|| Sender::of(record, initiator::declared(record), &self.seed))
    }

    #[inline]
    fn make_room(&mut self, now: Time) {
        self.records_since_sweep += 1;
        // A record of one direction may come long after the other, if the exporter is slow.
        let is_stale = (now.unix_micros() - self.swept.unix_micros()).abs() > 2 * IDLE;
        if is_stale && self.records_since_sweep >= RECORDS_PER_SWEEP {
            self.sweep(now);
        }
        if !self.connections.has_room() {
            let forgotten = self.sweep(now);
            self.tally.evicted_flows.fetch_add(forgotten as u64, Relaxed);
        }
    }

    /// Forgets the connections that have been idle since the last sweep, and returns their number.
    #[cold]
    fn sweep(&mut self, now: Time) -> usize {
        self.swept = now;
        self.records_since_sweep = 0;
        let rank = |known: &Connection| {
            let silence = known.is_running().then(|| (now.unix_micros() - known.last).abs())?;
            RUNNING_MEMORY.iter().position(|memory| silence < memory.micros()).map(|at| at as u8)
        };
        let forgotten = match self.has_running {
            true => self.connections.age_sparing(rank),
            false => self.connections.age(),
        };
        self.totals.retain(|key, _| self.connections.get(key).is_some());
        forgotten
    }

    fn take_whole(&mut self, record: &Record) {
        self.whole_rows += 1;
        self.one_sided.saw_whole(record);
        let held = match self.doubts(record) {
            true => self.queue.deadline(record, self.now),
            // It only keeps its place in the order.
            false => self.now.unix_micros(),
        };
        let serial = self.queue.next_serial();
        let piece =
            Piece { record: record.clone(), key: Key::default(), held, awaits_answer: false };
        self.queue.push(piece);
        if self.is_unasked(record) {
            self.count_lone_reply(record, serial);
        }
    }
}
