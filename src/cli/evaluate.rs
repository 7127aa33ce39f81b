//! `salient evaluate`.

use std::io::{self, Write};

use anyhow::Result;

use super::args::EvaluateArgs;
use super::table::Table;
use crate::config::Config;
use crate::evaluate::{Evaluation, Figures};
use crate::ingest::ReadOptions;
use crate::model::{Finding, PairScore, Record, Time};
use crate::runtime::{FindingSink, Monitor, input};

impl FindingSink for Evaluation {
    fn wants_records(&self) -> bool {
        true
    }

    fn record(&mut self, record: &Record) -> Result<()> {
        Ok(Evaluation::record(self, record)?)
    }

    fn finding(&mut self, finding: &Finding, _: Option<&str>) -> Result<()> {
        if let Finding::Alert(event) = finding {
            self.event(event);
        }
        Ok(())
    }

    fn wants_scores(&self) -> bool {
        true
    }

    fn scores(&mut self, start: Time, scores: &[PairScore]) -> Result<()> {
        Evaluation::scores(self, start, scores);
        Ok(())
    }
}

pub(super) fn run(args: &EvaluateArgs, mut config: Config) -> Result<()> {
    // The dominant view raises no alert, so it is only time spent here.
    config.dominant.enabled = false;
    let feed = input::open(
        &args.input.files,
        &config,
        ReadOptions { keeps_labels: true, ..input::for_monitor(&config) },
    )?;
    let (status, evaluation) =
        Monitor::new(&config, Evaluation::new(args.since, args.until)).run(feed)?;
    let figures = evaluation.finish()?;

    let mut out = io::stdout().lock();
    if args.json {
        writeln!(out, "{}", serde_json::to_string(&figures)?)?;
    } else {
        write_tables(&mut out, &figures)?;
    }
    input::require_whole(&status.input)
}

fn write_tables(out: &mut impl Write, figures: &Figures) -> io::Result<()> {
    let alerts = &figures.alerts;
    let shown = |figure: Option<f64>, unit| {
        figure.map_or("-".to_owned(), |figure| format!("{figure}{unit}"))
    };
    let mut table = Table::new(&["Attack", ">Episodes", ">Caught", ">Median delay"]);
    let by_attack = alerts.by_attack.iter().map(|(label, catch)| (label.as_str(), catch));
    for (label, catch) in by_attack.chain([("All", &alerts.overall)]) {
        let delay = shown(catch.median_delay_minutes, " min");
        table.row([label.to_owned(), catch.episodes.to_string(), catch.caught.to_string(), delay]);
    }
    writeln!(out, "{table}")?;
    let (false_alerts, days) = (alerts.false_alerts, alerts.days);
    writeln!(out, "Alerts                      {}", alerts.alerts)?;
    writeln!(
        out,
        "False alerts a day          {} ({false_alerts} in {days} days of traffic)",
        alerts.false_alerts_per_day
    )?;
    writeln!(out, "Alerts per matched episode  {}", shown(alerts.alerts_per_matched_episode, ""))?;
    writeln!(out, "Record AUC                  {}", shown(figures.record_auc, ""))?;
    writeln!(out, "Pair AP                     {}", shown(figures.pair_ap, ""))
}
