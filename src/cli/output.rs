//! Where the monitor's findings go: the event log, the pair scores, and standard output.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};

use super::args::MonitorArgs;
use super::table::{Table, ranking, some_of, sparkline};
use crate::config::{Config, ConfigError};
use crate::model::{Alert, AlertEvent, Dominant, Finding, PairScore, Severity, Time};
use crate::notify::{Deliveries, Outbox, write_whole};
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
    /// `None` for standard output.
    file: Option<File>,
    /// It is a pipe whose reader has gone.
    is_closed: bool,
}

impl Sink {
    fn standard_output() -> Self {
        Self { name: "standard output".to_owned(), file: None, is_closed: false }
    }

    fn create(path: &Path, inputs: &[PathBuf]) -> Result<Self> {
        let name = path.display().to_string();
        refuse_input(path, inputs)?;
        let file = File::create(path).with_context(|| format!("cannot create {name}"))?;
        Ok(Self { name, file: Some(file), is_closed: false })
    }

    /// Writes at once and whole, so that a reader never waits and never finds half a line.
    fn write(&mut self, compose: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        if self.is_closed {
            return Ok(());
        }
        let mut text = Vec::new();
        let written = compose(&mut text).and_then(|()| match &mut self.file {
            Some(file) => write_whole(file, &text),
            None => AboveBars(io::stdout()).write_all(&text),
        });
        match written {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => self.is_closed = true,
            other => other.with_context(|| format!("cannot write to {}", self.name))?,
        }
        Ok(())
    }
}

pub(super) struct Output {
    event_logs: Vec<Sink>,
    pair_scores: Option<Sink>,
    table: Option<Sink>,
    has_alerts: bool,
    deliveries: Deliveries,
    /// Whether a report, a server or a receiver waits for the results too.
    pub(super) has_other_readers: bool,
}

impl FindingSink for Output {
    fn finding(&mut self, finding: &Finding, segment: Option<&str>) -> Result<()> {
        if let (Some(table), Finding::Alert(event)) = (&mut self.table, finding) {
            let first = !std::mem::replace(&mut self.has_alerts, true);
            table.write(|out| write_alert_row(out, event, segment, first))?;
        }
        for log in &mut self.event_logs {
            log.write(|out| write_events(out, finding, segment))?;
        }
        self.require_reader()
    }

    fn page(&mut self, event: &AlertEvent, peak: Severity, segment: Option<&str>) -> Result<()> {
        self.deliveries.page(event, peak, segment)?;
        self.deliveries.outboxes().iter().for_each(Outbox::release_all);
        Ok(())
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
        self.pair_scores.as_mut().map_or(Ok(()), |sink| sink.write(rows))?;
        self.require_reader()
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
            has_other_readers: false,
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

    /// A closed pipe ends the replay only if nothing else is left to do it for.
    fn require_reader(&self) -> Result<()> {
        let mut sinks = self.event_logs.iter().chain(&self.pair_scores).chain(&self.table);
        if !self.has_other_readers && sinks.all(|sink| sink.is_closed) {
            return Err(io::Error::from(io::ErrorKind::BrokenPipe).into());
        }
        Ok(())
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
