//! A replay cuts its slices on the thread that reads the input. So records never cross between
//! processors, and the engine has only to judge.

use std::net::IpAddr;

use super::input::Batcher;
use crate::detect::AllowList;
use crate::ingest::Chunk;
use crate::model::{PREFETCHED, Record, Slice, SlicerStats};
use crate::slice::Slicer;

pub(super) struct Slicing {
    pub(super) slicer: Slicer,
    allowed: AllowList,
    /// `None` unless the records are wanted too.
    records: Option<Vec<Record>>,
    slices: Vec<(Slice, SlicerStats)>,
}

/// What some records have brought.
pub(super) struct Sliced {
    pub(super) records: Vec<Record>,
    /// Each with the slicer's figures as it closed.
    pub(super) slices: Vec<(Slice, SlicerStats)>,
    /// As they stand after the last record.
    pub(super) stats: SlicerStats,
    pub(super) allowed: AllowList,
}

impl Slicing {
    pub(super) fn new(slicer: Slicer, allowed: AllowList, keeps_records: bool) -> Self {
        Self { slicer, allowed, records: keeps_records.then(Vec::new), slices: Vec::new() }
    }

    #[inline]
    fn push(&mut self, record: &Record) {
        if record.is_name() {
            return self.slicer.push_name(record);
        }
        if let Some(records) = &mut self.records {
            records.push(record.clone());
        }
        self.slicer.push(record, self.allowed.allows(&record.flow));
        while let Some(slice) = self.slicer.pop() {
            self.slices.push((slice, self.slicer.stats()));
        }
    }
}

impl Batcher<IpAddr> for Slicing {
    type Batch = Sliced;
    /// So the reader is at most 131,000 records ahead.
    const QUEUED: usize = 64;

    fn add(&mut self, chunk: &mut Chunk<Record>) {
        for some in chunk.make_contiguous().chunks(PREFETCHED) {
            self.slicer.prefetch(some.iter().flatten());
            some.iter().flatten().for_each(|record| self.push(record));
        }
    }

    fn take_batch(&mut self) -> Sliced {
        Sliced {
            records: self.records.as_mut().map(std::mem::take).unwrap_or_default(),
            slices: std::mem::take(&mut self.slices),
            stats: self.slicer.stats(),
            allowed: self.allowed.clone(),
        }
    }
}
