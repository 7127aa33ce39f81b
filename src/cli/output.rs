//! Where the monitor's findings go: the event log, the pair scores, and standard output.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};

use super::args::MonitorArgs;
use super::table::{Table, ranking, some_of, sparkline};
use crate::config::{Config, ConfigError};
use crate::model::{Alert, Dominant, Finding, PairScore, Time};
use crate::notify::{Deliveries, Outbox};
use crate::present::{write_alert_row, write_events};
use crate::runtime::FindingSink;
use crate::runtime::console::AboveBars;

/// The leads that end a replay's table. `salient hunt` has them all.
const SHOWN_LEADS: usize = 5;

/// Fails if writing to `path` would overwrite one of `inputs`, or a file in one.
pub(super) fn refuse_input(path: &Path, inputs: &[PathBuf]) -> Result<(), ConfigError> {
    let Some(existing) = path.canonicalize().ok().filter(|path| path.is_file()) else {
        return Ok(());
    };
    if inputs.iter().flat_map(|input| input.canonicalize()).any(|input| existing.starts_with(input))
    {
        return Err(ConfigError(format!(
            "{} is part of the input; write to another place",
            path.display()
        )));
    }
    Ok(())
}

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
        refuse_input(path, inputs)?;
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
    pair_scores: Option<Sink>,
    table: Option<Sink>,
    has_alerts: bool,
    deliveries: Deliveries,
}

impl FindingSink for Output {
    fn finding(&mut self, finding: &Finding, segment: Option<&str>) -> Result<()> {
        if let (Some(table), Finding::Alert(event)) = (&mut self.table, finding) {
            let first = !std::mem::replace(&mut self.has_alerts, true);
            table.write(|out| write_alert_row(out, event, segment, first))?;
        }
        self.deliveries.push(finding, segment)?;
        self.deliveries.outboxes().for_each(Outbox::release_all);
        self.event_logs
            .iter_mut()
            .try_for_each(|log| log.write(|out| write_events(out, finding, segment)))
    }

    fn wants_scores(&self) -> bool {
        self.pair_scores.is_some()
    }

    fn scores(&mut self, start: Time, scores: &[PairScore]) -> Result<()> {
        let start = start.to_string();
        let rows = |out: &mut dyn Write| {
            scores.iter().try_for_each(|PairScore { src, dst, score }| {
                writeln!(out, "{start},{src},{dst},{score}")
            })
        };
        self.pair_scores.as_mut().map_or(Ok(()), |sink| sink.write(rows))
    }
}

impl Output {
    pub(super) fn open(
        config: &Config,
        args: &MonitorArgs,
        inputs: &[PathBuf],
        deliveries: Deliveries,
    ) -> Result<Self> {
        let (events, scores) = (config.publish.events.as_deref(), args.pair_scores.as_deref());
        let dash = Some(Path::new("-"));
        let json = args.json || events == dash;
        if scores.is_some() && (scores == events || (scores == dash && json)) {
            return Err(ConfigError(
                "the pair scores and the events need separate places".to_owned(),
            )
            .into());
        }
        let file =
            events.filter(|_| events != dash).map(|path| Sink::create(path, inputs)).transpose()?;
        let open = |path| {
            if scores == dash { Ok(Sink::standard_output()) } else { Sink::create(path, inputs) }
        };
        let mut pair_scores = scores.map(open).transpose()?;
        if let Some(sink) = &mut pair_scores {
            sink.write(|out| writeln!(out, "slice_start,src,dst,score"))?;
        }
        Ok(Self {
            event_logs: file.into_iter().chain(json.then(Sink::standard_output)).collect(),
            pair_scores,
            table: (!json && scores != dash).then(Sink::standard_output),
            has_alerts: false,
            deliveries,
        })
    }

    /// Follows the alerts with the best leads.
    pub(super) fn write_leads(&mut self, leads: &[Arc<Alert>]) -> Result<()> {
        let Some(sink) = self.table.as_mut().filter(|_| !leads.is_empty()) else { return Ok(()) };
        let gap = if std::mem::replace(&mut self.has_alerts, true) { "\n" } else { "" };
        let (shown, all) = (leads.len().min(SHOWN_LEADS), leads.len());
        sink.write(|out| {
            write!(out, "{gap}Leads, {shown} of {all}\n{}", ranking(leads[..shown].iter()))
        })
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
        let gap = if self.has_alerts { "\n" } else { "" };
        sink.write(|out| {
            write!(out, "{gap}Dominant subgraphs from {} to {}\n{table}", result.start, result.end)
        })
    }
}
