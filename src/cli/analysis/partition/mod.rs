//! `salient partition`: selects what the flags ask for, has `part` split it level by level, and has
//! `show` word the result.

mod part;
mod show;

use std::path::Path;

use anyhow::{Result, bail};
use foldhash::HashSet;

use super::load::{Loaded, load};
use crate::cli::args::PartitionArgs;
use crate::config::{Config, ConfigError};
use crate::ingest::read_list;
use crate::runtime::{console, input};
use crate::serve::analysis_report;
use part::{Analysis, Selection};

pub(in crate::cli) fn run(args: &PartitionArgs, config: &Config) -> Result<()> {
    let pictures = super::begin_report(&args.tensor)?;
    let Loaded { mut tensor, names, tally, .. } = load(&args.tensor, args.directed, config)?;
    let rows = listed(args.vertices.as_deref(), &names[0])?;
    let columns =
        if args.directed { listed(args.targets.as_deref(), &names[1])? } else { rows.clone() };
    let count = names[2].len();
    if let Some(beyond) = args.slices.iter().find(|range| *range.end() > count) {
        bail!(ConfigError(format!(
            "--slices: there is no slice {}; the input has {count}",
            beyond.end()
        )));
    }
    let is_chosen = |k: &usize| {
        args.slices.is_empty() || args.slices.iter().any(|range| range.contains(&(k + 1)))
    };
    let selection: Selection = [rows, columns, (0..count).filter(is_chosen).collect()];
    if selection.each_ref().map(Vec::len) != tensor.shape() {
        tensor = tensor.select(&selection[0], &selection[1], &selection[2]);
    }

    let spinner = console::progress(None).with_message("partitioning");
    let whole = Analysis { args, names: &names }.split(&tensor, &selection, String::new())?;
    drop(spinner);
    if let Some(file) = pictures {
        file.finish(|title| analysis_report(title, whole.all().map(show::section).collect()))?;
    }
    super::print(&args.tensor, &whole, |out| {
        whole.all().try_for_each(|part| show::write_tables(out, part))
    })?;
    for part in whole.all().filter(|part| !part.converged) {
        tracing::warn!(
            "{} did not converge; its relative gradient is {:.1e}",
            part.title().to_lowercase(),
            part.gradient
        );
    }
    input::require_whole(&tally)
}

/// The indices whose names are in the file; all of them without one.
fn listed(path: Option<&Path>, names: &[String]) -> Result<Vec<usize>> {
    let Some(path) = path else { return Ok((0..names.len()).collect()) };
    let lines = read_list(path)?;
    let known: HashSet<&String> = names.iter().collect();
    let mut unknown =
        (1..).zip(&lines).filter(|(_, name)| !name.is_empty() && !known.contains(name));
    if let Some((line, name)) = unknown.next() {
        tracing::warn!(
            "{}, line {line}: {name:?} is not in the input, nor are {} more",
            path.display(),
            unknown.count()
        );
    }
    let wanted: HashSet<&String> = lines.iter().collect();
    Ok((0..names.len()).filter(|&index| wanted.contains(&names[index])).collect())
}
