//! The series that rules page on, and that Grafana draws as a graph. They outlast a short alert.

use prometheus::Result;

use super::page::Page;
use crate::present::{Headline, Status, StatusRegistry, rounded};

/// The arrows of each incident that get a series.
const MAX_ARROWS: usize = 24;

pub(super) fn render(page: &Page, status: &Status, registry: &StatusRegistry) -> Result<()> {
    page.counter(
        "alerts_withheld_total",
        "Alerts that paged nobody when they fired, as they were about the distant past.",
        status.notices.withheld as f64,
    )?;
    let scores = page.gauges(
        "incident_score",
        "The peak score of an alert that is open, or has fired lately.",
        &["id", "kind", "severity", "direction", "hubs", "summary", "url"],
    )?;
    let acknowledged = page.gauges(
        "incident_acknowledged",
        "1 if someone has acknowledged such an alert, so that it need page no more.",
        &["id"],
    )?;
    let nodes = page.gauges(
        "incident_node_hosts",
        "The hosts of a node of such an alert: a hub, or others by prefix.",
        &["id", "node", "name"],
    )?;
    let arrows = page.gauges(
        "incident_arrow_flows",
        "The flows from one such node to another.",
        &["id", "source", "target"],
    )?;
    for notice in status.notices.current() {
        let (alert, id) = (&notice.alert, notice.alert.id.as_str());
        let latest = status
            .history
            .incidents
            .iter()
            .rev()
            .map(|entry| &entry.alert)
            .find(|known| known.id == id);
        let latest = latest.unwrap_or(alert);
        let Headline { kind, severity, direction, hubs, summary, .. } = &notice.headline;
        let url = registry.link(status.segment.as_deref(), id);
        scores
            .with_label_values(&[id, kind, severity.name(), direction, hubs, summary, &url])
            .set(rounded(latest.score));

        acknowledged.with_label_values(&[id]).set(notice.alert.acknowledged.is_some().into());

        let Some(picture) = latest.detail.as_ref().map(|detail| &detail.picture) else { continue };
        let mut heaviest: Vec<_> = picture.arrows.iter().collect();
        heaviest.sort_by(|a, b| b.flows.total_cmp(&a.flows));
        for arrow in heaviest.into_iter().take(MAX_ARROWS) {
            let [source, target] = [arrow.src, arrow.dst].map(|at| {
                let node = &picture.nodes[at];
                let prefix = node.prefix.to_string();
                nodes
                    .with_label_values(&[id, &prefix, node.name.as_deref().unwrap_or_default()])
                    .set(node.hosts as f64);
                prefix
            });
            arrows.with_label_values(&[id, &source, &target]).set(arrow.flows.ceil());
        }
    }
    Ok(())
}
