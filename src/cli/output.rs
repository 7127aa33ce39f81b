//! Where the monitor's findings go: the event log, and standard output.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::console::AboveBars;
use super::table::{Table, some_of, sparkline};
use crate::config::{Config, ConfigError};
use crate::detect::{Dominant, Finding};
use crate::publish::write_events;

/// A file or standard output, which names itself in its errors.
struct Sink {
    name: String,
    writer: BufWriter<Box<dyn Write>>,
}

impl Sink {
    fn standard_output() -> Self {
        Self {
            name: "standard output".to_owned(),
            writer: BufWriter::new(Box::new(AboveBars(io::stdout()))),
        }
    }

    fn create(path: &Path, inputs: &[PathBuf]) -> Result<Self> {
        let name = path.display().to_string();
        let existing = path.canonicalize().ok().filter(|path| path.is_file());
        if existing.is_some_and(|path| {
            inputs
                .iter()
                .flat_map(|input| input.canonicalize())
                .any(|input| path.starts_with(input))
        }) {
            return Err(ConfigError(format!(
                "{name} is part of the input; write to another place"
            ))
            .into());
        }
        let file = File::create(path).with_context(|| format!("cannot create {name}"))?;
        Ok(Self { name, writer: BufWriter::new(Box::new(file)) })
    }

    /// Flushes at once, so that a reader of the file never waits and an interrupt loses nothing.
    fn write(&mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let written = write(&mut self.writer).and_then(|()| self.writer.flush());
        written.with_context(|| format!("cannot write to {}", self.name))
    }
}

pub(super) struct Output {
    event_logs: Vec<Sink>,
    table: Option<Sink>,
}

impl Output {
    pub(super) fn open(config: &Config, json: bool, inputs: &[PathBuf]) -> Result<Self> {
        let events = config.publish.events.as_deref();
        let file = events.filter(|path| *path != Path::new("-"));
        let json = json || file != events;
        let file = file.map(|path| Sink::create(path, inputs)).transpose()?;
        Ok(Self {
            event_logs: file.into_iter().chain(json.then(Sink::standard_output)).collect(),
            table: (!json).then(Sink::standard_output),
        })
    }

    pub(super) fn finding(&mut self, finding: &Finding) -> Result<()> {
        self.event_logs.iter_mut().try_for_each(|log| log.write(|out| write_events(out, finding)))
    }

    /// Ends the table with the dominant subgraphs of the last window.
    pub(super) fn close(&mut self, last: Option<&Dominant>) -> Result<()> {
        let (Some(sink), Some(result)) = (&mut self.table, last) else {
            return Ok(());
        };
        let mut table = Table::new(&[
            ">Term",
            ">Strength",
            ">Share",
            ">Hosts",
            ">Edges",
            "Presence",
            "Leading hosts",
        ]);
        for subgraph in &result.subgraphs {
            table.row([
                subgraph.term.to_string(),
                format!("{:.2}", subgraph.strength),
                format!("{:.0}%", 100.0 * subgraph.share),
                subgraph.host_count.to_string(),
                subgraph.edge_count.to_string(),
                sparkline(&subgraph.w, 15),
                some_of(subgraph.hosts.iter().map(|(host, _)| host), 3, subgraph.host_count),
            ]);
        }
        sink.write(|out| {
            write!(out, "Dominant subgraphs from {} to {}\n{table}", result.start, result.end)
        })
    }
}
