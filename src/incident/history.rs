//! Open and past incidents, and the traffic around them. It is part of the saved state.

use std::collections::VecDeque;
use std::sync::Arc;

use serde::Deserialize;

use crate::model::{Acknowledgement, Alert, AlertEvent, Period, Slice, Time, Trend};

/// The lists of hosts that are longer than the first number hold no more than the second in all.
/// The oldest such incidents are then known only by their prefixes.
const LONG_LIST: usize = 2000;
const MAX_IN_LONG_LISTS: usize = 200_000;

/// The `history` section of the configuration.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct HistoryConfig {
    pub(crate) max_incidents: usize,
    pub(crate) max_age: Period,
    pub(crate) hosts: HostsConfig,
}

/// The limits of the host database.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct HostsConfig {
    pub(crate) enabled: bool,
    pub(crate) max_age: Period,
    pub(crate) max_mib: u64,
    pub(crate) max_per_hour: usize,
}

impl Default for HostsConfig {
    fn default() -> Self {
        Self {
            enabled: true,
            max_age: Period::seconds(14 * 86_400),
            max_mib: 1024,
            max_per_hour: 100_000,
        }
    }
}

impl Default for HistoryConfig {
    fn default() -> Self {
        Self {
            max_incidents: 1000,
            max_age: Period::seconds(90 * 86_400),
            hosts: HostsConfig::default(),
        }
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

impl History {
    pub(crate) fn note_event(&mut self, AlertEvent { event, time, alert }: &AlertEvent) {
        let incidents = Arc::make_mut(&mut self.incidents);
        let is_same = |entry: &&mut Entry| entry.alert.id == alert.id;
        let resolved = (*event == "resolved").then_some(*time);
        match incidents.iter_mut().rev().find(is_same) {
            Some(entry) => {
                *entry = Entry { alert: Arc::clone(alert), fired: entry.fired, resolved }
            }
            None => incidents.push_back(Entry { alert: Arc::clone(alert), fired: *time, resolved }),
        }
        if resolved.is_some() {
            forget_long_lists(incidents);
        }
    }

    /// For an incident that has resolved. `None` if there is no such one.
    pub(crate) fn acknowledge(&mut self, id: &str, mark: Acknowledgement) -> Option<AlertEvent> {
        let entry = Arc::make_mut(&mut self.incidents).iter_mut().find(|one| one.alert.id == id)?;
        Arc::make_mut(&mut entry.alert).acknowledged = Some(mark);
        let time = self.until.unwrap_or(entry.fired);
        Some(AlertEvent { event: "acknowledged", time, alert: Arc::clone(&entry.alert) })
    }

    /// Takes a slice once it has been judged, with the alerts that are open after it.
    pub(crate) fn note_slice(
        &mut self,
        slice: &Slice,
        open: &[Arc<Alert>],
        config: &HistoryConfig,
    ) {
        let Slice { start, end, .. } = *slice;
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

fn forget_long_lists(incidents: &mut VecDeque<Entry>) {
    let mut kept = 0;
    for entry in incidents.iter_mut().rev().filter(|entry| entry.resolved.is_some()) {
        let hosts = entry.alert.detail.as_ref().map_or(0, |detail| detail.hosts.len());
        if hosts > LONG_LIST {
            kept += hosts;
            if kept > MAX_IN_LONG_LISTS
                && let Some(detail) = &mut Arc::make_mut(&mut entry.alert).detail
            {
                detail.hosts = Vec::new();
            }
        }
    }
}
