//! The flags of the commands that take the whole input as one tensor.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::Args;

use super::{InputArgs, SliceArgs, one_of};
use crate::ingest::Modes;
use crate::slice::Weight;
use crate::tensor::{Scaling, Threshold};

#[derive(Debug, Args)]
pub(in crate::cli) struct TensorArgs {
    #[command(flatten)]
    pub(super) slicing: SliceArgs,
    /// What a pair's flows in a slice count for; count sums a weight column [default: binary; for .tns, count]
    #[arg(long, value_parser = one_of::<Weight>(&["binary", "count", "log"]))]
    pub(in crate::cli) weight: Option<Weight>,
    /// How each slice is scaled [default: frobenius to expand, degree to partition]
    #[arg(long, value_parser = one_of::<Scaling>(&["frobenius", "degree", "none"]))]
    pub(super) normalize: Option<Scaling>,
    /// Vertices are any text, not addresses
    #[arg(long)]
    pub(in crate::cli) labels: bool,
    /// Keep only hosts that both send and receive somewhere in the input
    #[arg(long)]
    pub(in crate::cli) two_way_hosts: bool,
    /// The modes of a .tns file that give rows, columns and slices; others are summed [default: 1,2,3]
    #[arg(long, value_name = "A,B,C")]
    pub(in crate::cli) modes: Option<Modes>,
    /// Files that name the indices of those modes, one on each line; - for none
    #[arg(long, value_name = "FILE,...", value_delimiter = ',', allow_hyphen_values = true)]
    pub(in crate::cli) mode_labels: Vec<PathBuf>,
    /// Print JSON instead of tables
    #[arg(long)]
    pub(in crate::cli) json: bool,
    /// Write pictures here, as one HTML file
    #[arg(long, value_name = "FILE")]
    pub(in crate::cli) report: Option<PathBuf>,
    #[command(flatten)]
    pub(in crate::cli) input: InputArgs,
}

#[derive(Debug, Args)]
pub(in crate::cli) struct ExpandArgs {
    /// The most terms to find [default: 3]
    #[arg(long, value_name = "Q")]
    pub(super) terms: Option<usize>,
    /// Keep the edges above this share of a term's strongest [default: 0.01]
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    pub(super) theta: Option<f64>,
    /// Whether theta applies to values or to their magnitudes [default: positive]
    #[arg(long, value_parser = one_of::<Threshold>(&["positive", "absolute"]))]
    pub(super) threshold: Option<Threshold>,
    /// The most edges in a term; the cut-off rises to meet this [default: 100000]
    #[arg(long, value_name = "N")]
    pub(super) max_edges: Option<usize>,
    #[command(flatten)]
    pub(in crate::cli) tensor: TensorArgs,
}

#[derive(Debug, Args)]
pub(in crate::cli) struct PartitionArgs {
    /// Keep sources and destinations apart, and order both
    #[arg(long)]
    pub(in crate::cli) directed: bool,
    /// Split the parts again, to this many levels in all
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..=10))]
    pub(in crate::cli) depth: u8,
    /// Take only these slices, numbered from 1, like 1-9,12
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = slice_range)]
    pub(in crate::cli) slices: Vec<RangeInclusive<usize>>,
    /// Take only the vertices (with --directed, the rows) in this file, one on each line
    #[arg(long, value_name = "FILE")]
    pub(in crate::cli) vertices: Option<PathBuf>,
    /// Take only the columns in this file
    #[arg(long, value_name = "FILE", requires = "directed")]
    pub(in crate::cli) targets: Option<PathBuf>,
    /// The vertices at each end that make a corner block [default: a quarter, at most 1000]
    #[arg(long, value_name = "N")]
    pub(in crate::cli) corner: Option<usize>,
    /// The vertices listed from each end, and from the middle
    #[arg(long, value_name = "N", default_value_t = 25)]
    pub(in crate::cli) top: usize,
    #[command(flatten)]
    pub(in crate::cli) tensor: TensorArgs,
}

fn slice_range(text: &str) -> Result<RangeInclusive<usize>, &'static str> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match (first.trim().parse(), last.trim().parse()) {
        (Ok(first @ 1..), Ok(last)) if first <= last => Ok(first..=last),
        _ => Err("write a number from 1, or a range like 1-9"),
    }
}
