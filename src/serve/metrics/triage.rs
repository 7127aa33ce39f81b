//! The metrics of the rules for expected traffic, and of the host history.

use prometheus::Result;

use super::page::Page;
use crate::present::Status;

pub(super) fn triage(page: &Page, status: &Status) -> Result<()> {
    let hits: Vec<_> =
        status.expected.iter().map(|rule| (&rule.id, rule.hits.ceil() as u64)).collect();
    page.counts("expected_flows_total", "Flows whose evidence a rule set aside.", "rule", &hits)?;
    let Some(stats) = &status.host_stats else { return Ok(()) };
    page.gauge("host_history_bytes", "The size of the host database.", stats.bytes as f64)?;
    let dropped = [
        ("links_too_fast", stats.links_dropped),
        ("link_ends_over_limit", stats.over_limit),
        ("hours_unsaved", stats.hours_lost),
    ];
    page.counts("host_history_dropped_total", "What the host history lacks.", "reason", &dropped)
}
