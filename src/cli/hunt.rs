//! `salient hunt`: the alerts and leads of a whole input, best first.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::sync::Arc;

use anyhow::Result;

use super::args::HuntArgs;
use super::table::ranking;
use crate::config::Config;
use crate::model::{Alert, AlertEvent, Finding};
use crate::present::{IncidentEvent, write_line};
use crate::runtime::input::{self, counted};
use crate::runtime::{FindingSink, Monitor};

/// A limit on the alerts that are kept. The least go first.
const MAX_ALERTS: usize = 10_000;
/// The leads in the table, unless all are asked for.
const SHOWN_LEADS: usize = 20;

/// Each alert by its id, as it last stood.
#[derive(Default)]
struct Alerts {
    by_id: BTreeMap<String, Arc<Alert>>,
    dropped: u64,
}

impl Alerts {
    fn note(&mut self, alert: &Arc<Alert>) {
        self.by_id.insert(alert.id.clone(), Arc::clone(alert));
        if self.by_id.len() > MAX_ALERTS + MAX_ALERTS / 10 {
            for least in self.ranked().split_off(MAX_ALERTS) {
                self.by_id.remove(&least.id);
                self.dropped += 1;
            }
        }
    }

    /// By what is at stake, and then by the strength of the evidence.
    fn ranked(&self) -> Vec<Arc<Alert>> {
        let mut alerts: Vec<_> = self.by_id.values().cloned().collect();
        alerts.sort_by(|a, b| {
            b.severity.cmp(&a.severity).then(b.strength().total_cmp(&a.strength()))
        });
        alerts
    }
}

impl FindingSink for Alerts {
    fn finding(&mut self, finding: &Finding, _: Option<&str>) -> Result<()> {
        if let Finding::Alert(event) = finding {
            self.note(&event.alert);
        }
        Ok(())
    }
}

pub(super) fn run(args: &HuntArgs, mut config: Config) -> Result<()> {
    // The dominant view raises no alert, so it is only time spent here.
    config.dominant.enabled = false;
    let feed = input::open(&args.input.files, &config, input::for_monitor(&config))?;
    let (status, mut found) = Monitor::new(&config, Alerts::default()).run(feed)?;
    status.alerts.iter().for_each(|open| found.note(open));
    input::warn_of("alert", "left out", [("too_many", found.dropped)]);
    let (alerts, leads) = (found.ranked(), &status.leads[..]);

    let mut out = io::stdout().lock();
    if args.json {
        let alerts = alerts.iter().map(|alert| ("alert", alert));
        for (event, alert) in alerts.chain(leads.iter().map(|lead| ("lead", lead))) {
            let event = AlertEvent { event, time: alert.last_seen, alert: Arc::clone(alert) };
            write_line(&mut out, IncidentEvent::new(&event), None)?;
        }
    } else if alerts.is_empty() && leads.is_empty() {
        writeln!(out, "Nothing suspect in {}.", counted(status.slicer.records, "record"))?;
    } else {
        let shown = if args.all { leads.len() } else { leads.len().min(SHOWN_LEADS) };
        write!(out, "{}", ranking(alerts.iter().chain(&leads[..shown])))?;
        if shown < leads.len() {
            writeln!(
                out,
                "{}; --all prints them",
                counted((leads.len() - shown) as u64, "weaker lead")
            )?;
        }
    }
    input::require_whole(&status.input)
}
