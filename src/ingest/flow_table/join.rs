//! Adds a record to its connection.

use std::sync::atomic::Ordering::Relaxed;

use super::connection::{Answer, Basis, Connection, Relation};
use super::key::{Key, Sender};
use super::queue::{Cut, Piece};
use super::reflection::is_lone_reply;
use super::table::FlowTable;
use super::totals::Totals;
use super::waiting::empty_piece;
use super::{initiator, piece};
use crate::model::protocol::TCP;
use crate::model::{Outcome, Record, Scope};

impl FlowTable {
    pub(super) fn join(&mut self, record: &mut Record, sender: Sender) {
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
    pub(super) fn reject(&mut self, quoted: &Record, Sender { key, end, .. }: Sender) {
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
    pub(super) fn count_lone_reply(&mut self, reply: &Record, serial: u32) {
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
}
