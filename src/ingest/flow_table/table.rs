//! The table itself: records go in, and pieces of connections come out when they are due.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use foldhash::HashMap;
use foldhash::quality::RandomState;

use super::connection::{Answer, Basis, Connection, IDLE, Relation};
use super::key::{Key, Sender};
use super::one_sided::OneSided;
use super::queue::{Cut, Piece, Queue};
use super::reflection::{Reflections, is_lone_reply};
use super::totals::Totals;
use super::waiting::{EXPORT_PATIENCE, Unreachable, Waiting, empty_piece};
use super::{initiator, piece};
use crate::ingest::recent::Recent;
use crate::model::protocol::TCP;
use crate::model::{Count, Outcome, Period, Record, Scope, Tally, Time};

const FETCHED_AT_ONCE: usize = 16;
/// Idle connections are not swept out until so many records have come, since a few records with
/// wild times would otherwise empty the table.
const RECORDS_PER_SWEEP: usize = 4096;
/// A connection that expects another report is remembered for a day, or for less if room is short.
const RUNNING_MEMORY: [Period; 3] =
    [Period::seconds(120), Period::seconds(3900), Period::seconds(90_000)];
/// A log's first unanswered rows wait until it has shown whether it sees both directions, or
/// until it has had so many rows to show it in.
const FIRST_ROWS: usize = 1000;
/// How long a live source must look one-sided before that is said.
const LIVE_DOUBT: Period = Period::seconds(5);

pub(in crate::ingest) struct FlowTable {
    connections: Recent<Key, Connection>,
    /// For each end of the few connections whose counters can repeat themselves.
    totals: HashMap<Key, [Totals; 2]>,
    seed: RandomState,
    queue: Queue,
    /// `None` if pieces are held long enough to see their answers, as they are from files.
    waiting: Option<Waiting>,
    unreachable: Unreachable,
    one_sided: OneSided,
    reflections: Reflections,
    /// When the newest record arrived.
    now: Time,
    swept: Time,
    records_since_sweep: usize,
    has_running: bool,
    whole_rows: usize,
    tally: Arc<Tally>,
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
            return false;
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
        whole.flow.src_packets() == Some(0)
            && is_lone_reply(whole)
            && !self.one_sided.is_one_sided(whole.seen.observer)
    }

    /// Takes a record that arrives at `now`. Follow with [`Self::pop`] until that gives nothing.
    #[inline]
    pub(in crate::ingest) fn push(&mut self, mut record: Record, now: Time) {
        self.push_in_place(&mut record, now);
    }

    /// The same without a copy. The record is left in no useful state.
    #[inline]
    pub(super) fn push_in_place(&mut self, record: &mut Record, now: Time) {
        self.make_room(now, 1);
        self.take(record, self.sender(record), now);
    }

    /// The same for many, which is quicker: their entries are fetched from memory side by side.
    pub(in crate::ingest) fn push_all(
        &mut self,
        records: &mut [Record],
        arrival: impl Fn(&Record) -> Time,
    ) {
        for some in records.chunks_mut(FETCHED_AT_ONCE) {
            self.make_room(arrival(&some[0]), some.len());
            let mut senders = [None; FETCHED_AT_ONCE];
            for (sender, record) in senders.iter_mut().zip(&*some) {
                *sender = self.sender(record);
            }
            for sender in senders.iter().flatten() {
                let known = self.connections.entry(sender.key, Connection::default);
                std::hint::black_box((known.since, known.answer));
            }
            for (record, sender) in some.iter_mut().zip(senders) {
                self.take(record, sender, arrival(record));
            }
        }
    }

    /// `None` for a record that needs no joining.
    #[inline]
    fn sender(&self, record: &Record) -> Option<Sender> {
        (record.seen.scope != Scope::Connection)
            .then(|| Sender::of(record, initiator::declared(record), &self.seed))
    }

    #[inline]
    fn make_room(&mut self, now: Time, count: usize) {
        self.records_since_sweep += count;
        // A record of one direction may come long after the other, if the exporter is slow.
        let is_stale = (now.unix_micros() - self.swept.unix_micros()).abs() > 2 * IDLE;
        if is_stale && self.records_since_sweep >= RECORDS_PER_SWEEP {
            self.sweep(now);
        }
        if !self.connections.has_room(count) {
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

    #[inline]
    fn take(&mut self, record: &mut Record, sender: Option<Sender>, now: Time) {
        self.now = now;
        match sender {
            None => self.take_whole(record),
            Some(sender) if record.seen.scope == Scope::Rejection => self.reject(record, sender),
            Some(sender) => self.join(record, sender),
        }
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

    fn join(&mut self, record: &mut Record, sender: Sender) {
        let Sender { key, end, .. } = sender;
        let known = self.connections.entry(key, Connection::default);
        let relation = known.relation(record, sender);
        if relation == Relation::Duplicate {
            self.tally.duplicate_records.fetch_add(1, Relaxed);
            return self.count_only(record);
        }
        let is_new = relation == Relation::New;
        if is_new {
            known.begin(record, sender);
        }
        piece::fill_volumes(record);
        if record.seen.scope != Scope::Packet {
            self.unreachable.note(record);
            if is_new && !self.totals.is_empty() {
                self.totals.remove(&key);
            }
            if Totals::are_needed(record) {
                let is_later = known.is_well_after(record, end);
                self.totals.entry(key).or_default()[end].keep_increase(record, is_later);
            }
            if relation == Relation::Continuation {
                known.trim(record, end);
            }
        }

        let (cut, held) = (self.queue.cut, self.queue.deadline(record, self.now));
        let serial = self.queue.next_serial();
        let mut newest = match is_new {
            true => None,
            false => self.queue.get(known.piece).filter(|piece| piece.key == key),
        };
        if known.basis != Basis::Certain
            && let Some(start) = newest.as_mut().filter(|piece| !piece.record.flow.is_continuation)
            && known.is_mistaken(record, sender, &start.record)
        {
            known.turn_round();
            start.record.reverse();
            if initiator::is_syn_ack(record) && end == known.initiator() {
                known.basis = Basis::Reflector;
            }
        }
        let fits = !is_new && piece::weigh(record, known, relation, newest.as_deref(), cut);
        let longer = known.note(record, sender, relation);
        self.has_running |= record.seen.scope != Scope::Packet && known.is_running();
        piece::fill_duration(record, longer, is_new);
        piece::count_sides(known, record, end, &mut self.one_sided, self.now);
        let is_reply = end != known.initiator();
        if is_reply {
            record.reverse();
        }
        let awaits_answer = piece::judge(known, record);
        // Captured packets are counted by their connections.
        record.count = record.count.max(is_new.into());

        match newest {
            Some(piece) if fits => {
                piece.record.absorb(record);
                piece.awaits_answer |= awaits_answer;
                if matches!(cut, Cut::Never) {
                    piece.held = held;
                }
            }
            None if !is_new && piece::is_empty(record) => return self.count_only(record),
            earlier => {
                if let Some(earlier) = earlier.filter(|_| record.flow.outcome.is_some()) {
                    earlier.record.flow.outcome = record.flow.outcome.take();
                }
                record.flow.is_continuation |= !is_new;
                known.piece = serial;
                self.queue.push(Piece { record: record.clone(), key, held, awaits_answer });
            }
        }

        let has_no_flags = record.seen.tcp_flags | record.seen.reply_flags == 0;
        if record.seen.sampled || (has_no_flags && record.flow.protocol == Some(TCP)) {
            if !is_reply {
                self.reflections.request(record);
            } else if is_new && is_lone_reply(record) {
                self.count_lone_reply(record, serial);
            }
        }
    }

    /// Accounts for a record that adds nothing to its connection.
    fn count_only(&mut self, record: &Record) {
        if let Some(piece) = self.queue.newest() {
            piece.record.count = piece.record.count.saturating_add(record.count);
        } else {
            let record = Record { count: record.count, ..empty_piece(&record.flow) };
            let held = self.now.unix_micros();
            self.queue.push(Piece { record, key: Key::default(), held, awaits_answer: false });
        }
    }

    /// Takes the packet that an ICMP error has quoted.
    fn reject(&mut self, quoted: &Record, Sender { key, end, .. }: Sender) {
        let Some(known) = self.connections.get_mut(&key) else { return };
        let is_open = matches!(known.answer, Answer::NotAsked | Answer::Awaited);
        if !is_open || !known.is_near(quoted.flow.time) || end != known.initiator() {
            return;
        }
        known.answer = Answer::Given;
        if let Some(piece) = self.queue.get(known.piece).filter(|piece| piece.key == key) {
            piece.record.flow.outcome = Some(Outcome::Refused);
        } else {
            let mut record = empty_piece(&quoted.flow);
            record.flow.outcome = Some(Outcome::Refused);
            let held = self.now.unix_micros();
            self.queue.push(Piece { record, key, held, awaits_answer: false });
        }
    }

    /// Makes the servers the sources, once a host's lone replies have turned out to be a flood.
    fn count_lone_reply(&mut self, reply: &Record, serial: u32) {
        for serial in self.reflections.reply(reply, serial) {
            let Some(Piece { record, key, .. }) = self.queue.get(serial) else { continue };
            if record.flow.src != reply.flow.src || !is_lone_reply(record) {
                continue;
            }
            record.reverse();
            let is_whole = record.seen.scope == Scope::Connection && !record.seen.sampled;
            record.flow.outcome = is_whole.then_some(Outcome::Unanswered);
            if let Some(known) = self.connections.get_mut(key).filter(|known| known.piece == serial)
            {
                known.turn_round();
                known.answer = Answer::NotAsked;
            }
        }
    }

    /// The next piece that is due at `now`. With `None`, no piece waits any longer. A connection
    /// of a live source then still waits for its answer.
    #[inline]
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
