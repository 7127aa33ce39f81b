//! The series of open alerts and dominant subgraphs.

use std::sync::Arc;

use prometheus::Result;

use super::page::Page;
use crate::model::{Alert, Dominant, Subgraph};
use crate::present::rounded;

/// Hubs, and edges, of each open alert that get a series.
const SERIES_PER_ALERT: usize = 10;

pub(super) fn alerts(page: &Page, alerts: &[Arc<Alert>]) -> Result<()> {
    page.gauge("alerts_open", "Alerts that have fired and not resolved.", alerts.len() as f64)?;
    let score = page.gauges(
        "alert_score",
        "The peak score of an open alert.",
        &["id", "kind", "severity", "direction", "hub"],
    )?;
    let since = page.gauges(
        "alert_since_timestamp_seconds",
        "When an open alert's incident began.",
        &["id"],
    )?;
    let hosts = page.gauges("alert_hosts", "Hosts in an open alert.", &["id"])?;
    let hubs = page.gauges(
        "alert_hub_info",
        "Always 1: a hub of an open alert, and its name.",
        &["id", "host", "name"],
    )?;
    let edges = page.gauges(
        "alert_edge_flows",
        "The flows of a leading edge of an open alert.",
        &["id", "src", "dst"],
    )?;
    for alert in alerts {
        let id = alert.id.as_str();
        let hub = alert.hubs.first().map(ToString::to_string).unwrap_or_default();
        score
            .with_label_values(&[
                id,
                alert.kind.name(),
                alert.severity.name(),
                alert.direction.name(),
                &hub,
            ])
            .set(rounded(alert.score));
        since.with_label_values(&[id]).set(alert.since.unix_seconds());
        hosts.with_label_values(&[id]).set(alert.host_count as f64);
        for hub in alert.hubs.iter().take(SERIES_PER_ALERT) {
            let name = alert.names.get(hub).map_or("", String::as_str);
            hubs.with_label_values(&[id, &hub.to_string(), name]).set(1.0);
        }
        for link in alert.edges.iter().take(SERIES_PER_ALERT) {
            edges
                .with_label_values(&[id, &link.src.to_string(), &link.dst.to_string()])
                .set(link.flows);
        }
    }
    Ok(())
}

pub(super) fn dominant(page: &Page, result: &Dominant) -> Result<()> {
    page.gauge(
        "dominant_timestamp_seconds",
        "The end of the window last expanded.",
        result.end.unix_seconds(),
    )?;
    let of_each_term = |name, help, value: fn(&Subgraph) -> f64| {
        let gauges = page.gauges(name, help, &["term"])?;
        for subgraph in &result.subgraphs {
            gauges.with_label_values(&[subgraph.term.to_string()]).set(value(subgraph));
        }
        Result::Ok(())
    };
    of_each_term("dominant_strength", "The norm of the term's core.", |s| rounded(s.strength))?;
    of_each_term("dominant_share_ratio", "The term's share of the window's squared norm.", |s| {
        rounded(s.share)
    })?;
    of_each_term("dominant_hosts", "Hosts in the subgraph.", |s| s.host_count as f64)?;
    of_each_term("dominant_edges", "Pairs of the subgraph that talked.", |s| s.edge_count as f64)?;
    of_each_term(
        "dominant_bipartite",
        "1 if the subgraph is one set of hosts against another.",
        |s| s.bipartite.into(),
    )?;
    of_each_term("dominant_converged", "1 if the solver converged.", |s| s.converged.into())?;

    let hosts =
        page.gauges("dominant_host_weight", "The weight of a leading host.", &["term", "host"])?;
    let edges = page.gauges(
        "dominant_edge_weight",
        "The weight of a leading edge.",
        &["term", "src", "dst"],
    )?;
    for subgraph in &result.subgraphs {
        let term = subgraph.term.to_string();
        for (host, weight) in &subgraph.hosts {
            hosts.with_label_values(&[&term, &host.to_string()]).set(rounded(*weight));
        }
        for edge in &subgraph.edges {
            edges
                .with_label_values(&[&term, &edge.src.to_string(), &edge.dst.to_string()])
                .set(rounded(edge.weight));
        }
    }
    Ok(())
}
