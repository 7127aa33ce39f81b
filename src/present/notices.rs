//! The alerts to page for. Each stays for a while after it fired, however soon it resolves, so
//! that a scrape and a rule evaluation both meet it.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::model::{Alert, AlertEvent};

/// Resolved alerts that stay. A fast replay can bring more, and then the oldest go.
const MAX_LINGERING: usize = 200;
const HUBS_NAMED: usize = 3;

#[derive(Debug, Clone)]
pub(crate) struct Notice {
    /// As of its last event, so that labels made from it hold still in between.
    pub(crate) alert: Arc<Alert>,
    is_open: bool,
    until: Instant,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Notices(Vec<Notice>);

impl Notice {
    /// The first few, each with its name.
    pub(crate) fn hubs(&self) -> String {
        let Alert { hubs, names, .. } = &*self.alert;
        let named =
            |hub: &IpAddr| names.get(hub).map_or(hub.to_string(), |name| format!("{hub} ({name})"));
        hubs.iter().take(HUBS_NAMED).map(named).collect::<Vec<_>>().join(", ")
    }
}

impl Notices {
    /// For alerts that fired in an earlier run.
    pub(crate) fn resume(&mut self, open: Vec<Arc<Alert>>) {
        self.0 = open
            .into_iter()
            .map(|alert| Notice { alert, is_open: true, until: Instant::now() })
            .collect();
    }

    pub(crate) fn note(&mut self, AlertEvent { event, alert, .. }: &AlertEvent, linger: Duration) {
        let now = Instant::now();
        match self.0.iter_mut().find(|notice| notice.alert.id == alert.id) {
            Some(notice) if *event == "resolved" => notice.is_open = false,
            Some(notice) => (notice.alert, notice.is_open) = (Arc::clone(alert), true),
            None => {
                self.0.push(Notice { alert: Arc::clone(alert), is_open: true, until: now + linger })
            }
        }
        let mut surplus =
            self.0.iter().filter(|notice| !notice.is_open).count().saturating_sub(MAX_LINGERING);
        self.0.retain(|notice| {
            let goes = !notice.is_open && (notice.until <= now || surplus > 0);
            surplus = surplus.saturating_sub(goes.into());
            !goes
        });
    }

    pub(crate) fn current(&self) -> impl Iterator<Item = &Notice> {
        let now = Instant::now();
        self.0.iter().filter(move |notice| notice.is_open || notice.until > now)
    }
}
