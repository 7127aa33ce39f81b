//! One level of a partition with its indices named, and the levels below it. These structs are the
//! format of `--json`.

use serde::Serialize;
use serde_json::Value;

use crate::cli::analysis::pictures::{original_order, plot, spy};
use crate::cli::args::PartitionArgs;
use crate::tensor::{Partition, PartitionOptions, Split, Tensor, TensorError, partition};

/// The most vertices in a corner block, unless `--corner` asks for more.
const LARGEST_CORNER: usize = 1000;

/// For each mode of a part, the indices that it has in the whole tensor.
pub(super) type Selection = [Vec<usize>; 3];

#[derive(Serialize)]
pub(super) struct Part<'a> {
    /// Like "2.1". Empty for the whole.
    name: String,
    pub(super) shape: [usize; 3],
    pub(super) norm: f64,
    pub(super) core_norm: f64,
    pub(super) converged: bool,
    pub(super) gradient: f64,
    #[serde(flatten)]
    pub(super) rows: Mode<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) columns: Option<Mode<'a>>,
    /// Slices are numbered from 1, in the whole input.
    pub(super) slice_groups: [Vec<usize>; 2],
    slice_order: Vec<usize>,
    slice_names: Vec<&'a str>,
    w: [Vec<f64>; 2],
    pub(super) corner_size: [usize; 2],
    pub(super) corner_norms: [[f64; 2]; 2],
    pub(super) block_norms: [[f64; 2]; 2],
    /// `None` for a part that is too small to split.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    parts: Vec<Option<Self>>,
    /// Empty unless there is to be a report.
    #[serde(skip)]
    pub(super) pictures: Pictures,
}

#[derive(Default)]
pub(super) struct Pictures {
    /// Where the tensor's entries are, before and after reordering.
    pub(super) spies: Vec<Value>,
    pub(super) plots: Vec<Value>,
}

#[derive(Serialize)]
pub(super) struct Mode<'a> {
    pub(super) order: Vec<&'a str>,
    pub(super) split: usize,
    /// From each end inward.
    pub(super) ends: [Vec<&'a str>; 2],
    pub(super) middle: Vec<&'a str>,
    pub(super) insignificant: usize,
    u: [Vec<f64>; 2],
}

impl Part<'_> {
    pub(super) fn title(&self) -> String {
        if self.name.is_empty() { "The tensor".to_owned() } else { format!("Part {}", self.name) }
    }

    /// This one, and then those below it, depth first.
    pub(super) fn all(&self) -> Box<dyn Iterator<Item = &Self> + '_> {
        Box::new([self].into_iter().chain(self.parts.iter().flatten().flat_map(Self::all)))
    }
}

pub(super) struct Analysis<'a> {
    pub(super) args: &'a PartitionArgs,
    pub(super) names: &'a [Vec<String>; 3],
}

fn in_order(split: &Split) -> [Vec<f64>; 2] {
    split.vectors.each_ref().map(|vector| split.order.iter().map(|&index| vector[index]).collect())
}

fn sorted(indices: &[usize]) -> Vec<usize> {
    let mut sorted = indices.to_vec();
    sorted.sort_unstable();
    sorted
}

impl<'a> Analysis<'a> {
    pub(super) fn split(
        &self,
        tensor: &Tensor,
        selection: &Selection,
        name: String,
    ) -> Result<Part<'a>, TensorError> {
        let found = partition(tensor, &PartitionOptions::default())?;
        let sides = [&found.rows, &found.columns];
        let corner_size = sides.map(|side| {
            let size = side.order.len();
            self.args.corner.unwrap_or((size / 4).clamp(1, LARGEST_CORNER)).min(size)
        });
        let corners = [0, 1].map(|mode| {
            let order = &sides[mode].order;
            let size = corner_size[mode];
            [&order[..size], &order[order.len() - size..]]
        });
        let norms = |[rows, columns]: [[&[usize]; 2]; 2]| {
            rows.map(|rows| columns.map(|columns| tensor.block_norm(rows, columns)))
        };
        let number = |&k: &usize| selection[2][k] + 1;

        let below = |half: usize| {
            let [rows, columns] = sides.map(|side| sorted(side.parts()[half]));
            let in_whole = |mode: usize, own: &[usize]| {
                own.iter().map(|&index| selection[mode][index]).collect()
            };
            let part = tensor.select(&rows, &columns, &original_order(selection[2].len()));
            let name = format!("{name}{}{}", if name.is_empty() { "" } else { "." }, half + 1);
            self.split(
                &part,
                &[in_whole(0, &rows), in_whole(1, &columns), selection[2].clone()],
                name,
            )
            .ok()
        };
        let level = 1 + name.split_terminator('.').count();
        let parts = if level < self.args.depth.into() {
            <[_; 2]>::from(rayon::join(|| below(0), || below(1))).into()
        } else {
            Vec::new()
        };
        Ok(Part {
            shape: tensor.shape(),
            norm: tensor.norm(),
            core_norm: found.core_norm,
            converged: found.converged,
            gradient: found.gradient,
            rows: self.mode(0, &found.rows, selection),
            columns: self.args.directed.then(|| self.mode(1, &found.columns, selection)),
            slice_groups: found
                .slices
                .parts()
                .map(|group| sorted(group).iter().map(number).collect()),
            slice_order: found.slices.order.iter().map(number).collect(),
            slice_names: self.named(2, found.slices.order.iter(), selection),
            w: in_order(&found.slices),
            corner_size,
            corner_norms: norms(corners),
            block_norms: norms(sides.map(Split::parts)),
            pictures: self
                .args
                .tensor
                .report
                .as_ref()
                .map(|_| self.draw(tensor, &found))
                .unwrap_or_default(),
            parts,
            name,
        })
    }

    fn named<'i>(
        &self,
        mode: usize,
        indices: impl Iterator<Item = &'i usize>,
        selection: &Selection,
    ) -> Vec<&'a str> {
        indices.map(|&index| self.names[mode][selection[mode][index]].as_str()).collect()
    }

    fn mode(&self, mode: usize, split: &Split, selection: &Selection) -> Mode<'a> {
        let [first, last] = split.parts();
        let top = self.args.top;
        let insignificant = split.insignificant();
        let before = insignificant.partition_point(|&index| split.vectors[1][index] < 0.0);
        Mode {
            order: self.named(mode, split.order.iter(), selection),
            split: split.split,
            ends: [
                self.named(mode, first.iter().take(top), selection),
                self.named(mode, last.iter().rev().take(top), selection),
            ],
            middle: self.named(
                mode,
                insignificant.iter().skip(before.saturating_sub(top / 2)).take(top),
                selection,
            ),
            insignificant: insignificant.len(),
            u: in_order(split),
        }
    }

    fn draw(
        &self,
        tensor: &Tensor,
        Partition { rows, columns, slices, .. }: &Partition,
    ) -> Pictures {
        let [m, p, _] = tensor.shape();
        let spies = vec![
            spy(tensor, "As read", [(0, &original_order(m)), (1, &original_order(p))]),
            spy(tensor, "Reordered", [(0, &rows.order), (1, &columns.order)]),
            spy(tensor, "Reordered, by slice", [(0, &rows.order), (2, &slices.order)]),
        ];
        let plot = |title, [first, second]: [&str; 2], split: &Split| {
            plot(
                title,
                &[(first, &split.vectors[0]), (second, &split.vectors[1])],
                &split.order,
                Some(split.split),
            )
        };
        let plots = [
            Some(plot(if self.args.directed { "Rows" } else { "Vertices" }, ["u₁", "u₂"], rows)),
            self.args.directed.then(|| plot("Columns", ["v₁", "v₂"], columns)),
            Some(plot("Slices", ["w₁", "w₂"], slices)),
        ];
        Pictures { spies, plots: plots.into_iter().flatten().collect() }
    }
}
