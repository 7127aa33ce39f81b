//! From flows, or from a FROSTT file, to a tensor whose indices have names.

use std::net::IpAddr;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, bail};

use crate::cli::args::TensorArgs;
use crate::config::{Config, ConfigError};
use crate::ingest::{Chunk, ReadOptions, Vertex, looks_like_frostt, read_frostt, read_list};
use crate::model::{Period, Record, Tally, Time};
use crate::runtime::input;
use crate::slice::{Collected, Collection, Form, SliceConfig, TooLarge, Weight};
use crate::tensor::Tensor;

pub(super) struct Loaded {
    pub(super) tensor: Tensor,
    /// Of the rows, the columns and the slices.
    pub(super) names: [Vec<String>; 3],
    pub(super) slice_starts: Vec<Time>,
    pub(super) tally: Arc<Tally>,
}

/// Fills a collection on the thread that reads the input, so that no record crosses to another.
struct Collecting<H> {
    collection: Collection<H>,
    error: Option<TooLarge>,
}

impl<H: Vertex> input::Batcher<H> for Collecting<H> {
    type Batch = Result<(), TooLarge>;
    const QUEUED: usize = 64;

    fn add(&mut self, chunk: &mut Chunk<Record<H>>) {
        if self.error.is_none() {
            let mut records = chunk.drain(..).flatten();
            self.error = records.try_for_each(|record| self.collection.push(record)).err();
        }
    }

    fn take_batch(&mut self) -> Self::Batch {
        self.error.map_or(Ok(()), Err)
    }
}

pub(super) fn load(args: &TensorArgs, is_directed: bool, config: &Config) -> Result<Loaded> {
    let files = &args.input.files;
    let has_tns_extension = files[0]
        .file_name()
        .is_some_and(|name| name.to_string_lossy().split('.').skip(1).any(|part| part == "tns"));
    // With `--labels`, a row of numbers is two names, a time and a weight.
    let is_frostt = args.modes.is_some()
        || !args.mode_labels.is_empty()
        || (!args.labels && (has_tns_extension || looks_like_frostt(files)));
    let form = |directed| if is_directed { directed } else { Form::Symmetric };
    let loaded = match () {
        () if is_frostt => frostt(args, form(Form::Table), config),
        () if args.labels => flows::<Box<str>>(args, form(Form::Table), config),
        () => flows::<IpAddr>(args, form(Form::Directed), config),
    }?;
    if loaded.tensor.pairs().is_empty() {
        bail!("no pair of distinct vertices is left");
    }
    Ok(loaded)
}

fn account_for<H>(collection: &Collection<H>) {
    tracing::info!("read {}", input::counted(collection.records, "record"));
    input::warn_of("record", "left out", [("self_pair", collection.self_pairs)]);
}

fn flows<H: Vertex>(args: &TensorArgs, form: Form, config: &Config) -> Result<Loaded> {
    let options =
        ReadOptions { needs_order: config.input.sort == Some(true), ..input::for_monitor(config) };
    let feed = input::open::<H>(&args.input.files, config, options)?;
    let tally = Arc::clone(&feed.tally);
    let collecting = Collecting { collection: Collection::new(&config.slice, form), error: None };
    let Collecting { collection, .. } = input::drain(feed, collecting, |outcome, _| Ok(outcome?))?;
    account_for(&collection);
    let Collected { tensor, vertices, slice_starts } =
        collection.finish(args.two_way_hosts, config.dominant.weight, config.dominant.normalize)?;
    let [rows, columns] = vertices.map(|vertices| vertices.iter().map(H::to_string).collect());
    let slices = slice_starts.iter().map(Time::to_string).collect();
    Ok(Loaded { tensor, names: [rows, columns, slices], slice_starts, tally })
}

fn frostt(args: &TensorArgs, form: Form, config: &Config) -> Result<Loaded> {
    if args.mode_labels.len() > 3 {
        bail!(ConfigError(
            "--mode-labels: give at most three files, for rows, columns and slices".to_owned()
        ));
    }
    let mut collection = Collection::new(
        &SliceConfig { duration: Period::seconds(1), ..SliceConfig::default() },
        form,
    );
    let tally = read_frostt(&args.input.files, args.modes, config.input.strict, |entry| {
        anyhow::Ok(collection.push(entry)?)
    })?;
    input::account_for(&tally);
    account_for(&collection);
    let Collected { tensor, vertices: [rows, columns], slice_starts } = collection.finish(
        args.two_way_hosts,
        args.weight.unwrap_or(Weight::Count),
        config.dominant.normalize,
    )?;
    let slices: Vec<u32> = slice_starts.iter().map(|start| start.unix_seconds() as u32).collect();
    let named = |indices: &[u32], mode: usize| -> Result<Vec<String>> {
        let Some(path) = args.mode_labels.get(mode).filter(|path| *path != Path::new("-")) else {
            return Ok(indices.iter().map(u32::to_string).collect());
        };
        let labels = read_list(path)?;
        let label = |&index: &u32| {
            let lacks = || {
                format!(
                    "{} has {} lines, and so no label for index {index}",
                    path.display(),
                    labels.len()
                )
            };
            labels.get(index as usize - 1).cloned().with_context(lacks)
        };
        indices.iter().map(label).collect()
    };
    let names = [
        named(&rows, 0)?,
        named(&columns, usize::from(form != Form::Symmetric))?,
        named(&slices, 2)?,
    ];
    Ok(Loaded { tensor, names, slice_starts, tally })
}
