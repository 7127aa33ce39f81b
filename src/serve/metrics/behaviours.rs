//! The series that say what the hosts of an alert did, and those of the leads.

use prometheus::Result;

use super::page::Page;
use crate::model::Behaviour;
use crate::present::{Status, rounded};

/// The best leads that get a series.
const SERIES_OF_LEADS: usize = 20;

pub(super) fn render(page: &Page, status: &Status) -> Result<()> {
    let fired = Behaviour::ALL
        .map(|one| (one.name(), status.tracker_stats.fired_by_behaviour[one as usize]));
    page.counts(
        "alerts_by_behaviour_total",
        "Alerts fired, by the behaviour they had then.",
        "behaviour",
        &fired,
    )?;
    let behaviours = page.gauges(
        "incident_behaviour_info",
        "Always 1: what the hosts did, of an alert that is open or has fired lately.",
        &["id", "behaviour", "technique", "services"],
    )?;
    for alert in status.notices.current().map(|notice| &notice.alert) {
        let services: Vec<String> = alert.services.iter().map(ToString::to_string).collect();
        let technique = alert.technique().unwrap_or_default();
        behaviours
            .with_label_values(&[&alert.id, alert.behaviour.name(), technique, &services.join(" ")])
            .set(1.0);
    }

    page.gauge("leads_open", "Leads: suspect, but not worth a page.", status.leads.len() as f64)?;
    let scores = page.gauges(
        "lead_score",
        "The score of one of the best leads.",
        &["id", "behaviour", "hub", "summary"],
    )?;
    for lead in status.leads.iter().take(SERIES_OF_LEADS) {
        let hub = lead.hubs.first().map(ToString::to_string).unwrap_or_default();
        scores
            .with_label_values(&[&lead.id, lead.behaviour.name(), &hub, &lead.summary])
            .set(rounded(lead.score));
    }

    let stats = &status.salient_stats;
    page.gauge(
        "relationships",
        "Pairs on a service whose conduct is followed.",
        stats.relationships as f64,
    )?;
    page.counter(
        "evidence_rows_lost_total",
        "Relationships and other rows of evidence given up to stay within their limit.",
        stats.evidence_rows_lost as f64,
    )
}
