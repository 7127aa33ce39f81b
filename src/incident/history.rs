//! Open and past incidents, and the traffic around them. It is part of the saved state.

use std::collections::VecDeque;
use std::sync::Arc;

use serde::Deserialize;

use crate::model::{Alert, AlertEvent, Cidr, Period, Slice, Time, Trend};

/// The `history` section of the configuration.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct HistoryConfig {
    pub(crate) max_incidents: usize,
    pub(crate) max_age: Period,
}

impl Default for HistoryConfig {
    fn default() -> Self {
        Self { max_incidents: 1000, max_age: Period::seconds(90 * 86_400) }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Entry {
    /// As it last stood.
    pub(crate) alert: Arc<Alert>,
    pub(crate) fired: Time,
    pub(crate) resolved: Option<Time>,
}

/// Cheap to copy: the two parts are shared until one changes.
#[derive(Debug, Clone, Default)]
pub(crate) struct History {
    /// In the order in which they fired.
    pub(crate) incidents: Arc<VecDeque<Entry>>,
    /// Flows.
    pub(crate) traffic: Arc<Trend>,
    /// The end of the newest slice.
    pub(crate) until: Option<Time>,
    pub(crate) forgotten: u64,
}

impl Entry {
    pub(crate) fn involves(&self, block: Cidr) -> bool {
        let Some(detail) = &self.alert.detail else { return false };
        match detail.hosts[..] {
            [] => detail.picture.nodes.iter().any(|node| node.prefix.overlaps(block)),
            _ => detail.hosts.iter().any(|&host| block.contains(host)),
        }
    }
}

impl History {
    pub(crate) fn note_event(&mut self, AlertEvent { event, time, alert }: &AlertEvent) {
        let incidents = Arc::make_mut(&mut self.incidents);
        let is_same = |entry: &&mut Entry| entry.alert.id == alert.id;
        let resolved = (*event == "resolved").then_some(*time);
        match incidents.iter_mut().rev().find(is_same) {
            Some(entry) => (entry.alert, entry.resolved) = (Arc::clone(alert), resolved),
            None => incidents.push_back(Entry { alert: Arc::clone(alert), fired: *time, resolved }),
        }
    }

    /// Takes a slice once it has been judged, with the alerts that are open after it.
    pub(crate) fn note_slice(
        &mut self,
        slice: &Slice,
        open: &[Arc<Alert>],
        config: &HistoryConfig,
    ) {
        let (start, end) = (slice.start, slice.end);
        let oldest = end.minus(config.max_age);
        let traffic = Arc::make_mut(&mut self.traffic);
        traffic.add(
            start,
            end.unix_micros() - start.unix_micros(),
            slice.links.iter().map(|link| link.flows).sum(),
        );
        traffic.forget_before(oldest);
        self.until = Some(end);

        for alert in open.iter().filter(|alert| alert.last_seen == end) {
            self.note_event(&AlertEvent { event: "updated", time: end, alert: Arc::clone(alert) });
        }
        while let Some((at, resolved)) =
            self.incidents.iter().enumerate().find_map(|(at, entry)| Some((at, entry.resolved?)))
            && (resolved < oldest || self.incidents.len() > config.max_incidents)
        {
            Arc::make_mut(&mut self.incidents).remove(at);
            self.forgotten += 1;
        }
    }
}
