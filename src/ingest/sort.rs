//! Puts records in time order in bounded memory: sorted runs go to a temporary file, and are
//! merged from there. Records of equal time keep their order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use super::error::InputError;
use super::spill::{read, write};
use super::stage::{CHUNK, Chunk, Items, Stage};
use crate::model::{Record, Time};

/// Records held in memory at once.
const RUN: usize = 1 << 18;
/// With more runs than this, their buffers would outgrow one run.
const MAX_RUNS: usize = 8192;
const RUN_BUFFER: usize = 1 << 13;

/// Errors come as they are met, and the records after the last of them.
pub(super) struct Sorted {
    /// `None` once it is all read.
    input: Option<Items<Record>>,
    unread: Chunk<Record>,
    run_length: usize,
    held: Vec<Record>,
    spill: Option<Arc<File>>,
    runs: Vec<Run>,
    /// The next record of each run, and the order in which they are due.
    heads: Vec<Option<Record>>,
    due: BinaryHeap<Reverse<(Time, usize)>>,
}

enum Run {
    Held(std::vec::IntoIter<Record>),
    Spilled(BufReader<Part>),
}

impl Sorted {
    pub(super) fn new(input: Items<Record>) -> Self {
        Self::in_runs_of(RUN, input)
    }

    fn in_runs_of(run_length: usize, input: Items<Record>) -> Self {
        Self {
            input: Some(input),
            unread: Chunk::new(),
            run_length,
            held: Vec::new(),
            spill: None,
            runs: Vec::new(),
            heads: Vec::new(),
            due: BinaryHeap::new(),
        }
    }

    fn spill(&mut self) -> io::Result<()> {
        if self.runs.len() == MAX_RUNS {
            return Err(io::Error::other("more than 2 billion records; replay fewer at a time"));
        }
        let file = match &self.spill {
            Some(file) => Arc::clone(file),
            None => Arc::clone(self.spill.insert(Arc::new(tempfile::tempfile()?))),
        };
        let start = (&*file).stream_position()?;
        let mut out = BufWriter::with_capacity(1 << 16, &*file);
        self.held.sort_by_cached_key(|record| record.flow.time);
        self.held.iter().try_for_each(|record| write(&mut out, record))?;
        let left = start..out.stream_position()?;
        drop(out);
        self.runs.push(Run::Spilled(BufReader::with_capacity(RUN_BUFFER, Part { file, left })));
        self.held.clear();
        Ok(())
    }

    fn begin_merge(&mut self) -> io::Result<()> {
        self.input = None;
        self.held.sort_by_cached_key(|record| record.flow.time);
        self.runs.push(Run::Held(std::mem::take(&mut self.held).into_iter()));
        self.heads.resize(self.runs.len(), None);
        (0..self.runs.len()).try_for_each(|run| self.advance(run))
    }

    fn advance(&mut self, run: usize) -> io::Result<()> {
        self.heads[run] = match &mut self.runs[run] {
            Run::Held(records) => records.next(),
            Run::Spilled(part) => read(part)?,
        };
        self.due.extend(self.heads[run].as_ref().map(|head| Reverse((head.flow.time, run))));
        Ok(())
    }

    fn try_fill(&mut self, chunk: &mut Chunk<Record>) -> io::Result<()> {
        while let Some(input) = &mut self.input {
            if self.unread.is_empty() {
                input.fill(&mut self.unread);
            }
            match self.unread.pop_front() {
                Some(Ok(record)) => self.held.push(record),
                Some(error) => {
                    chunk.push_back(error);
                    return Ok(());
                }
                None => self.begin_merge()?,
            }
            if self.held.len() == self.run_length
                && let Err(error) = self.spill()
            {
                // What has been read is still replayed.
                self.begin_merge()?;
                return Err(error);
            }
        }
        while chunk.len() < CHUNK
            && let Some(Reverse((_, run))) = self.due.pop()
        {
            chunk.extend(self.heads[run].take().map(Ok));
            // The last run needs no merging.
            if let (true, Run::Held(records)) = (self.due.is_empty(), &mut self.runs[run]) {
                chunk.extend(records.take(CHUNK).map(Ok));
            }
            self.advance(run)?;
        }
        Ok(())
    }
}

impl Stage<Record> for Sorted {
    fn fill(&mut self, chunk: &mut Chunk<Record>) {
        if let Err(error) = self.try_fill(chunk) {
            let cause = format!(
                "cannot sort the input here, so the rest of it is not read ({error}); \
                 set TMPDIR to a folder with room"
            );
            let folder = std::env::temp_dir().display().to_string();
            chunk.push_back(Err(InputError::unreadable(&folder, cause)));
        }
    }
}

/// One run's stretch of the temporary file.
struct Part {
    file: Arc<File>,
    left: Range<u64>,
}

impl Read for Part {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = buffer.len().min((self.left.end - self.left.start) as usize);
        let count = self.file.read_at(&mut buffer[..wanted], self.left.start)?;
        self.left.start += count as u64;
        Ok(count)
    }
}

#[cfg(test)]
mod tests {
    use super::{Record, Sorted, Time};
    use crate::ingest::stage::{in_chunks, one_by_one};
    use crate::model::{Count, Flow, Outcome};

    #[test]
    fn spilled_runs_merge_into_the_stable_order_with_every_field() {
        let mut random = fastrand::Rng::with_seed(3);
        let mut records: Vec<Record> = (0..5000)
            .map(|index| {
                let hosts =
                    [random.u32(..).to_be_bytes().into(), random.u128(..).to_be_bytes().into()];
                let mut flow = Flow::new(Time::at(random.i64(-50..50)), hosts[0], hosts[1]);
                flow.packets = Some(index);
                flow.bytes = random.bool().then_some(u64::MAX);
                flow.dst_port = Some(80);
                flow.protocol = Some(6);
                flow.weight = random.f64();
                let outcomes = [Outcome::Answered, Outcome::Refused, Outcome::Unanswered];
                flow.outcome = outcomes.get(random.usize(..4)).copied();
                let mut count = || Count::from(random.bool().then(|| random.u64(..)));
                flow.duration = count();
                flow.sent.packets = count();
                flow.sent.bytes = count();
                flow.received.packets = count();
                flow.received.bytes = count();
                flow.locality.src = random.bool().then(|| random.bool());
                flow.locality.dst = random.bool().then(|| random.bool());
                flow.is_continuation = random.bool();
                let label = random.bool().then(|| "\u{fffd}".repeat(128).into());
                Record {
                    label,
                    count: random.u32(..3),
                    lasted: random.i64(0..),
                    ..Record::from(flow)
                }
            })
            .collect();
        let sorted = Sorted::in_runs_of(700, in_chunks(records.clone().into_iter().map(Ok)));
        let sorted: Vec<Record> = one_by_one(Box::new(sorted)).map(Result::unwrap).collect();
        records.sort_by_key(|record| record.flow.time);
        assert_eq!(sorted, records);
    }
}
