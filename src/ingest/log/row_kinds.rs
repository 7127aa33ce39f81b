//! Notices when the rows of a table are not whole connections, though nothing in it says so.
//!
//! A log has *a row for each direction* if many rows have the ends and ports of another row the
//! other way round. It has *interim rows* if rows repeat the ends, ports and start of an earlier
//! one with higher counts. Neither happens by chance, since clients choose their ports at random.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::FixedState;

use crate::model::{Flow, Record, Time};

/// Only the first rows are looked at, which bounds the time and the memory.
const WATCHED: usize = 4096;
/// At least one row in so many must be a reply.
const REPLY_IN: usize = 10;
/// So many rows must count higher than an earlier one. One whose duration has grown too counts double.
const RISES: usize = 3;
const RISES_PER_FALL: usize = 10;

/// The last row that was seen with some ends and ports.
struct Earlier {
    start: Time,
    amount: u64,
    duration: Option<u64>,
}

#[derive(Default)]
pub(in crate::ingest) struct RowKinds {
    /// By a hash of the ends, the ports and the protocol.
    earlier: HashMap<u64, Earlier>,
    rows: usize,
    replies: usize,
    rises: usize,
    /// Rows with an earlier one's start that do not count higher.
    falls: usize,
}

impl RowKinds {
    #[inline]
    pub(in crate::ingest) fn is_watching(&self) -> bool {
        self.rows < WATCHED
    }

    /// The rows seen so far.
    pub(in crate::ingest) fn rows(&self) -> usize {
        self.rows
    }

    pub(in crate::ingest) fn are_directions(&self) -> bool {
        self.replies > 0 && self.replies * REPLY_IN >= self.rows
    }

    pub(in crate::ingest) fn are_cumulative(&self) -> bool {
        self.rises >= RISES && self.falls * RISES_PER_FALL < self.rises
    }

    pub(in crate::ingest) fn watch(&mut self, Record { flow, .. }: &Record) {
        self.rows += 1;
        if flow.src_port.is_some() && flow.dst_port.is_some() && flow.src_port != flow.dst_port {
            self.compare(flow);
        }
        if !self.is_watching() {
            self.earlier = HashMap::default();
        }
    }

    fn compare(&mut self, flow: &Flow) {
        let (src, dst) = ((flow.src, flow.src_port), (flow.dst, flow.dst_port));
        let key = |from, to| FixedState::default().hash_one((from, to, flow.protocol));
        let has_reply = flow.dst_packets().or(flow.dst_bytes()).is_some_and(|count| count > 0);
        // A row that states an outcome, without counts to judge it by, is of a whole connection.
        let states_outcome = flow.outcome.is_some() && flow.dst_packets().is_none();
        if !has_reply && !states_outcome {
            self.replies += usize::from(self.earlier.contains_key(&key(dst, src)));
        }
        let Some(amount) = flow.bytes.or(flow.packets) else {
            self.earlier
                .insert(key(src, dst), Earlier { start: flow.time, amount: 0, duration: None });
            return;
        };
        let duration = flow.duration.get();
        let earlier =
            self.earlier.insert(key(src, dst), Earlier { start: flow.time, amount, duration });
        let Some(earlier) = earlier.filter(|earlier| earlier.start == flow.time) else { return };
        match duration.zip(earlier.duration) {
            Some((now, before)) if now > before && amount >= earlier.amount => self.rises += 2,
            // A connection that has gone quiet is reported unchanged.
            Some((now, before)) if now == before && amount == earlier.amount => {}
            None if amount > earlier.amount => self.rises += 1,
            _ => self.falls += 1,
        }
    }
}
