//! A whole input as one tensor. Nothing is late here, so the order of the rows does not matter.

use std::collections::BTreeMap;
use std::hash::Hash;

use foldhash::HashMap;

use super::options::{SliceConfig, Weight};
use crate::model::{Record, Time};
use crate::tensor::{Scaling, Tensor, TensorBuilder};

const MAX_ENTRIES: usize = 100_000_000;
/// Repeated entries are summed when there are this many, and again whenever they have doubled.
const FIRST_SUMMING: usize = if cfg!(test) { 1 << 4 } else { 1 << 20 };
const MAX_VERTICES: usize = 20_000_000;
const MAX_SLICES: usize = 5_000_000;
/// Empty slices keep their place in w, but a longer run of them is left out.
const LONGEST_SILENCE: i64 = 1000;

#[derive(Debug, Clone, Copy, thiserror::Error)]
#[error("the input makes more than {0} {1}; use longer slices or less input")]
pub(crate) struct TooLarge(usize, &'static str);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Form {
    Symmetric,
    /// Sources by destinations, of one kind of thing.
    Directed,
    /// Rows by columns, which may be different things of the same name.
    Table,
}

pub(crate) struct Collection<H> {
    config: SliceConfig,
    form: Form,
    ids: HashMap<H, u32>,
    /// For each id, whether it has sent and whether it has received.
    roles: Vec<[bool; 2]>,
    /// The index of a slice and a pair, with flows. They may come more than once.
    counts: Vec<((i64, [u32; 2]), f64)>,
    /// How many there were when repeats were last summed.
    summed: usize,
    /// The start of each slice that has a record.
    starts: BTreeMap<i64, Time>,
    pub(crate) records: u64,
    pub(crate) self_pairs: u64,
}

pub(crate) struct Collected<H> {
    pub(crate) tensor: Tensor,
    /// Of the rows, and of the columns. Sorted, so ties are broken by address or name.
    pub(crate) vertices: [Vec<H>; 2],
    pub(crate) slice_starts: Vec<Time>,
}

impl<H: Clone + Ord + Hash> Collection<H> {
    pub(crate) fn new(config: &SliceConfig, form: Form) -> Self {
        Self {
            form,
            config: config.clone(),
            ids: HashMap::default(),
            roles: Vec::new(),
            counts: Vec::new(),
            summed: 0,
            starts: BTreeMap::new(),
            records: 0,
            self_pairs: 0,
        }
    }

    pub(crate) fn push(&mut self, Record { flow, count, .. }: Record<H>) -> Result<(), TooLarge> {
        let width = self.config.duration.micros();
        let (index, start) = match self.config.records {
            Some(records) => ((self.records / records) as i64, flow.time),
            None => {
                let index = flow.time.unix_micros().div_euclid(width);
                (index, Time::at(index * width))
            }
        };
        self.records += u64::from(count);
        if self.counts.last().is_none_or(|&((last, _), _)| last != index) {
            self.starts.entry(index).or_insert(start);
        }
        if flow.src == flow.dst && self.form != Form::Table {
            self.self_pairs += 1;
        } else {
            let [a, b] = [self.intern(flow.src, 0), self.intern(flow.dst, 1)];
            let ends = if self.form == Form::Symmetric { [a.min(b), a.max(b)] } else { [a, b] };
            match self.counts.last_mut() {
                Some((last, flows)) if *last == (index, ends) => *flows += flow.weight,
                _ => self.counts.push(((index, ends), flow.weight)),
            }
        }
        if self.counts.len() > FIRST_SUMMING.max(2 * self.summed).min(MAX_ENTRIES / 4 * 5) {
            self.sum_repeats()?;
        }
        within(self.roles.len(), MAX_VERTICES, "vertices")?;
        within(self.starts.len(), MAX_SLICES, "slices")
    }

    fn sum_repeats(&mut self) -> Result<(), TooLarge> {
        self.counts.sort_by_key(|&(key, _)| key);
        self.counts.dedup_by(|(key, flows), (earlier, sum)| {
            let is_repeat = key == earlier;
            *sum += if is_repeat { *flows } else { 0.0 };
            is_repeat
        });
        self.summed = self.counts.len();
        within(self.summed, MAX_ENTRIES, "entries")
    }

    fn intern(&mut self, vertex: H, role: usize) -> u32 {
        let id = *self.ids.entry(vertex).or_insert_with(|| {
            self.roles.push([false; 2]);
            self.roles.len() as u32 - 1
        });
        self.roles[id as usize][role] = true;
        id
    }

    /// With `two_way`, only vertices that both send and receive somewhere are kept.
    pub(crate) fn finish(
        mut self,
        two_way: bool,
        weight: Weight,
        scaling: Scaling,
    ) -> Result<Collected<H>, TooLarge> {
        if self.counts.len() > MAX_ENTRIES {
            self.sum_repeats()?;
        }
        let kept = |&(_, id): &(H, u32)| !two_way || self.roles[id as usize] == [true; 2];
        let mut sorted: Vec<(H, u32)> = self.ids.into_iter().filter(kept).collect();
        sorted.sort_unstable();
        let mut ranks = [(); 2].map(|()| vec![None; self.roles.len()]);
        let vertices = [0, 1].map(|role| {
            let has_role = |(_, id): &&(H, u32)| {
                self.form == Form::Symmetric || self.roles[*id as usize][role]
            };
            let ranked = sorted.iter().filter(has_role).zip(0..).map(|((vertex, id), rank)| {
                ranks[role][*id as usize] = Some(rank);
                vertex.clone()
            });
            ranked.collect::<Vec<H>>()
        });

        let mut slice_starts = Vec::new();
        let mut positions: HashMap<i64, usize> = HashMap::default();
        let mut previous: Option<i64> = None;
        for (&index, &start) in &self.starts {
            let silent = previous.map_or(index, |previous| previous + 1)..index;
            if silent.end - silent.start <= LONGEST_SILENCE {
                slice_starts
                    .extend(silent.map(|index| Time::at(index * self.config.duration.micros())));
            }
            positions.insert(index, slice_starts.len());
            slice_starts.push(start);
            previous = Some(index);
            within(slice_starts.len(), MAX_SLICES, "slices")?;
        }

        let mut builder = match self.form {
            Form::Symmetric => TensorBuilder::new(sorted.len(), slice_starts.len()),
            _ => TensorBuilder::directed(vertices[0].len(), vertices[1].len(), slice_starts.len()),
        };
        for ((index, ends), flows) in self.counts {
            if let [Some(a), Some(b)] = [0, 1].map(|role| ranks[role][ends[role] as usize]) {
                builder.push(a, b, positions[&index], flows);
            }
        }
        Ok(Collected { tensor: weight.apply(builder, scaling), vertices, slice_starts })
    }
}

fn within(count: usize, limit: usize, what: &'static str) -> Result<(), TooLarge> {
    if count > limit { Err(TooLarge(limit, what)) } else { Ok(()) }
}
