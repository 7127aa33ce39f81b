//! `expand` and `partition`: the whole input as one tensor.
//!
//! `load` reads it and names its indices. Each command then solves it and prints the result as
//! tables or JSON, and `pictures` has the data for the drawings of a report.

pub(super) mod expand;
mod load;
pub(super) mod partition;
mod pictures;

use std::io::{self, BufWriter, Write};

use anyhow::Result;
use serde::Serialize;

use super::args::TensorArgs;
use super::report::Report;

fn begin_report(args: &TensorArgs) -> Result<Option<Report>> {
    let inputs = [&args.input.files[..], &args.mode_labels].concat();
    args.report.as_deref().map(|path| Report::create(path, &inputs, &args.input.files)).transpose()
}

fn print(
    args: &TensorArgs,
    result: &impl Serialize,
    tables: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    if args.json {
        serde_json::to_writer(&mut out, result)?;
        writeln!(out)?;
    } else {
        tables(&mut out)?;
    }
    out.flush()
}
