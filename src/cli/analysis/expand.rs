//! `salient expand`: the terms of the whole input, as tables, as JSON, or drawn in a report.

use std::io::{self, Write};

use anyhow::Result;
use serde::Serialize;
use serde_json::{Value, json};

use super::load::{Loaded, load};
use super::pictures::{original_order, plot, spy};
use crate::cli::args::ExpandArgs;
use crate::cli::table::{Table, printable, some_of, sparkline};
use crate::config::Config;
use crate::model::Time;
use crate::present::rounded;
use crate::runtime::{console, input};
use crate::serve::analysis_report;
use crate::tensor::{Tensor, Term, expand};

/// The most of a term that a report draws.
const EDGES_DRAWN: usize = 150;
const VERTICES_DRAWN: usize = 40;
/// The most of a term that the tables list.
const EDGES_SHOWN: usize = 5;
const VERTICES_SHOWN: usize = 8;

/// The format of `--json`.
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

pub(in crate::cli) fn run(args: &ExpandArgs, config: &Config) -> Result<()> {
    let pictures = super::begin_report(&args.tensor)?;
    let Loaded { tensor, names: [names, ..], slice_starts, tally } =
        load(&args.tensor, false, config)?;
    let spinner = console::progress(None).with_message("expanding");
    let expansion = expand(&tensor, &config.dominant.expand_options())?;
    drop(spinner);

    let report = Report {
        shape: tensor.shape(),
        norm: tensor.norm(),
        terms: expansion.terms.iter().map(|term| NamedTerm::new(term, &names)).collect(),
        cosines: &expansion.cosines,
        slice_starts: &slice_starts,
    };
    if let Some(file) = pictures {
        file.finish(|title| analysis_report(title, draw(&tensor, &expansion.terms, &names)))?;
    }
    super::print(&args.tensor, &report, |out| report.write_tables(out))?;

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

/// The sections of a report.
fn draw(tensor: &Tensor, terms: &[Term], names: &[String]) -> Vec<Value> {
    let [m, _, n] = tensor.shape();
    let vertices = original_order(m);
    let slices = original_order(n);
    let mut is_new = vec![true; m];
    let members = terms.iter().flat_map(Term::vertices).map(|(vertex, _)| vertex);
    let members: Vec<usize> =
        members.filter(|&vertex| std::mem::take(&mut is_new[vertex])).collect();
    let whole = json!({
        "title": "The tensor",
        "facts": [["Shape", format!("{m} × {m} × {n}")], ["Norm", rounded(tensor.norm())], ["Terms", terms.len()]],
        "spies": [
            spy(tensor, "Vertices, as read", [(0, &vertices), (1, &vertices)]),
            spy(tensor, "The terms' vertices, term by term", [(0, &members), (1, &members)]),
            spy(tensor, "The same vertices by slice", [(0, &members), (2, &slices)]),
        ],
    });
    let of_term = |(number, term): (usize, &Term)| {
        let strongest: Vec<usize> = term.vertices().into_iter().map(|(vertex, _)| vertex).collect();
        let drawn = &strongest[..strongest.len().min(VERTICES_DRAWN)];
        let place = |vertex: usize| drawn.iter().position(|&own| own == vertex);
        let edges = term
            .edges
            .iter()
            .filter_map(|edge| Some((place(edge.a)?, place(edge.b)?, rounded(edge.weight))));
        let mut by_second = strongest.clone();
        by_second.sort_by(|&i, &j| term.u[1][i].total_cmp(&term.u[1][j]));
        json!({
            "title": format!("Term {number}"),
            "facts": [
                ["Core norm", rounded(term.core_norm)],
                ["Eigenvalues", format!("{:.3}, {:.3}", term.eigenvalues[0], term.eigenvalues[1])],
                ["Vertices", strongest.len()],
                ["Edges", term.edges.len()],
            ],
            "graph": {
                "names": drawn.iter().map(|&vertex| &names[vertex]).collect::<Vec<_>>(),
                "edges": edges.take(EDGES_DRAWN).collect::<Vec<_>>(),
            },
            "plots": [
                plot("Its vertices", &[("u₁", &term.u[0]), ("u₂", &term.u[1])], &by_second, None),
                plot("Slices", &[("w", &term.w)], &slices, None),
            ],
        })
    };
    [whole].into_iter().chain((1..).zip(terms).map(of_term)).collect()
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
    fn write_tables(&self, out: &mut dyn Write) -> io::Result<()> {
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
