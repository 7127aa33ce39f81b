//! `salient expand`.

use std::io::{self, BufWriter, Write};
use std::net::IpAddr;

use anyhow::{Result, bail};
use serde::Serialize;

use super::args::ExpandArgs;
use super::table::{Table, printable, some_of, sparkline};
use super::{console, input};
use crate::config::Config;
use crate::ingest::{Purpose, Time, Vertex};
use crate::slice::Collection;
use crate::tensor::{Term, expand};

const EDGES_SHOWN: usize = 5;
const VERTICES_SHOWN: usize = 8;

#[derive(Serialize)]
struct Report<'a> {
    shape: [usize; 3],
    norm: f64,
    terms: Vec<NamedTerm<'a>>,
    cosines: &'a [Vec<f64>],
    slice_starts: &'a [Time],
}

#[derive(Serialize)]
struct NamedTerm<'a> {
    eigenvalues: [f64; 2],
    core_norm: f64,
    subgraph_norm: f64,
    max: f64,
    min: f64,
    cutoff: f64,
    capped: bool,
    bipartite: bool,
    converged: bool,
    gradient: f64,
    restarts: usize,
    vertices: Vec<&'a str>,
    edges: Vec<NamedEdge<'a>>,
    w: &'a [f64],
}

#[derive(Serialize)]
struct NamedEdge<'a> {
    a: &'a str,
    b: &'a str,
    weight: f64,
}

pub(super) fn run(args: &ExpandArgs, config: &Config) -> Result<()> {
    if args.labels { run_on::<Box<str>>(args, config) } else { run_on::<IpAddr>(args, config) }
}

fn run_on<H: Vertex>(args: &ExpandArgs, config: &Config) -> Result<()> {
    let purpose =
        Purpose { needs_order: config.input.sort == Some(true), ..input::for_monitor(config) };
    let feed = input::open::<H>(&args.input.files, config, purpose)?;
    let tally = feed.tally.clone();
    let mut collection = Collection::new(&config.slice);
    input::drain(feed, |batch| {
        Ok(batch.into_iter().try_for_each(|record| collection.push(record))?)
    })?;
    tracing::info!("read {}", input::counted(collection.records, "record"));
    input::warn_of("record", "left out", [("self_pair", collection.self_pairs)]);

    let spinner = console::progress(None).with_message("expanding");
    let collected =
        collection.finish(args.two_way_hosts, config.dominant.weight, config.dominant.normalize)?;
    if collected.tensor.pairs().is_empty() {
        bail!("no pair of distinct vertices is left to expand");
    }
    let expansion = expand(&collected.tensor, &config.dominant.expand_options())?;
    drop(spinner);

    let names: Vec<String> = collected.vertices.iter().map(H::to_string).collect();
    let report = Report {
        shape: collected.tensor.shape(),
        norm: collected.tensor.norm(),
        terms: expansion.terms.iter().map(|term| NamedTerm::new(term, &names)).collect(),
        cosines: &expansion.cosines,
        slice_starts: &collected.slice_starts,
    };
    let mut out = BufWriter::new(io::stdout().lock());
    if args.json {
        serde_json::to_writer(&mut out, &report).map_err(io::Error::from)?;
        writeln!(out)?;
    } else {
        report.write_tables(&mut out)?;
    }
    out.flush()?;

    for (number, term) in (1..).zip(&expansion.terms) {
        if !term.converged {
            tracing::warn!(
                "term {number} did not converge; its relative gradient is {:.1e}",
                term.gradient
            );
        }
        if term.capped {
            tracing::warn!(
                "term {number} is capped at {}; see --max-edges",
                input::counted(term.edges.len() as u64, "edge")
            );
        }
    }
    if expansion.terms.len() < config.dominant.terms {
        tracing::info!(
            "no subgraph is left after {}",
            input::counted(expansion.terms.len() as u64, "term")
        );
    }
    input::require_whole(&tally)
}

impl<'a> NamedTerm<'a> {
    fn new(term: &'a Term, names: &'a [String]) -> Self {
        let edges = term.edges.iter().map(|edge| NamedEdge {
            a: &names[edge.a],
            b: &names[edge.b],
            weight: edge.weight,
        });
        Self {
            eigenvalues: term.eigenvalues,
            core_norm: term.core_norm,
            subgraph_norm: term.subgraph_norm,
            max: term.max,
            min: term.min,
            cutoff: term.cutoff,
            capped: term.capped,
            bipartite: term.bipartite,
            converged: term.converged,
            gradient: term.gradient,
            restarts: term.restarts,
            vertices: term.vertices().iter().map(|&(vertex, _)| names[vertex].as_str()).collect(),
            edges: edges.collect(),
            w: &term.w,
        }
    }
}

impl Report<'_> {
    fn write_tables(&self, out: &mut impl Write) -> io::Result<()> {
        let [m, _, n] = self.shape;
        writeln!(out, "Tensor {m} × {m} × {n}, norm {:.3}\n", self.norm)?;
        let mut table = Table::new(&[
            ">Term",
            ">Core norm",
            ">Subgraph norm",
            ">λ1",
            ">λ2",
            ">Max",
            ">Min",
            ">Vertices",
            ">Edges",
            "Bipartite",
            "Converged",
        ]);
        for (number, term) in (1..).zip(&self.terms) {
            let [high, low] = term.eigenvalues;
            let figures = [term.core_norm, term.subgraph_norm, high, low, term.max, term.min]
                .map(|x| format!("{x:.3}"));
            let sizes = [term.vertices.len(), term.edges.len()].map(|size| size.to_string());
            let flags = [term.bipartite, term.converged]
                .map(|flag| if flag { "yes" } else { "no" }.to_owned());
            table.row([format!("{number}")].into_iter().chain(figures).chain(sizes).chain(flags));
        }
        write!(out, "{table}")?;

        for ((number, term), cosines) in (1..).zip(&self.terms).zip(self.cosines) {
            let edges = term
                .edges
                .iter()
                .map(|edge| format!("{} – {} ({:.3})", edge.a, edge.b, edge.weight));
            let peak = (0..n).rev().max_by(|&i, &j| term.w[i].total_cmp(&term.w[j])).unwrap_or(0);
            writeln!(out, "\nTerm {number}")?;
            writeln!(
                out,
                "  vertices  {}",
                printable(&some_of(&term.vertices, VERTICES_SHOWN, term.vertices.len()))
            )?;
            writeln!(
                out,
                "  edges     {}",
                printable(&some_of(edges, EDGES_SHOWN, term.edges.len()))
            )?;
            writeln!(out, "  w         {}", sparkline(term.w, 72))?;
            writeln!(out, "  peak      slice {}, from {}", peak + 1, self.slice_starts[peak])?;
            let others = (1..)
                .zip(cosines)
                .filter(|&(other, cosine)| other != number && cosine.abs() >= 5e-4);
            let overlaps: Vec<_> =
                others.map(|(other, cosine)| format!("{cosine:.3} with term {other}")).collect();
            if !overlaps.is_empty() {
                writeln!(out, "  cosines   {}", overlaps.join(", "))?;
            }
        }
        Ok(())
    }
}
