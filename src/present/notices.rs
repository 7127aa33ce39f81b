//! The alerts to page for.
//!
//! Each stays for a while after it fired, however soon it resolves, so that a scrape and a rule
//! evaluation both meet it. An alert about the distant past is withheld, unless its incident lasts
//! into the present.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::inert::inert;
use crate::model::{Alert, AlertEvent, Period, Severity, Time};

/// Resolved alerts that stay. A fast replay can bring more, and then the oldest go.
const MAX_LINGERING: usize = 200;
const HUBS_NAMED: usize = 3;

/// The labels under which an alert pages. A pager takes other labels for another alert, so these
/// change only when the alert gets more severe.
#[derive(Debug, Clone)]
pub(crate) struct Headline {
    pub(crate) id: String,
    pub(crate) kind: String,
    pub(crate) severity: Severity,
    pub(crate) direction: String,
    /// The first few, each with its name.
    pub(crate) hubs: String,
    pub(crate) summary: String,
    /// Nobody has been paged, since it was about the distant past.
    pub(crate) is_withheld: bool,
}

impl Headline {
    fn of(alert: &Alert) -> Self {
        let named = |hub: &IpAddr| match alert.names.get(hub) {
            Some(name) => format!("{hub} ({})", inert(name)),
            None => hub.to_string(),
        };
        Self {
            id: alert.id.clone(),
            kind: alert.kind.name().to_owned(),
            severity: alert.severity,
            direction: alert.direction.name().to_owned(),
            hubs: alert.hubs.iter().take(HUBS_NAMED).map(named).collect::<Vec<_>>().join(", "),
            summary: inert(&alert.summary),
            is_withheld: false,
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Notice {
    /// As of its last event.
    pub(crate) alert: Arc<Alert>,
    pub(crate) headline: Headline,
    is_open: bool,
    until: Instant,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Notices {
    all: Vec<Notice>,
    pub(crate) linger: Duration,
    /// An alert that is older than this, by the system's clock, is withheld.
    pub(crate) max_age: Option<Period>,
    /// Alerts that were withheld when they fired.
    pub(crate) withheld: u64,
}

impl Notices {
    /// For alerts that fired in an earlier run, which saved their `headlines`.
    pub(crate) fn resume(&mut self, open: Vec<Arc<Alert>>, headlines: &[Headline]) {
        let notice = |alert: Arc<Alert>| {
            let saved = headlines.iter().find(|headline| headline.id == alert.id);
            let headline = saved.cloned().unwrap_or_else(|| Headline::of(&alert));
            Notice { alert, headline, is_open: true, until: Instant::now() }
        };
        self.all = open.into_iter().map(notice).collect();
    }

    /// Those of the open alerts, to be saved.
    pub(crate) fn headlines(&self) -> Vec<Headline> {
        let open = self.all.iter().filter(|notice| notice.is_open);
        open.map(|notice| notice.headline.clone()).collect()
    }

    fn is_old(&self, time: Time) -> bool {
        self.max_age.is_some_and(|age| time < Time::now().minus(age))
    }

    /// Takes an event. If receivers are to be told of it, returns the highest severity that its
    /// alert has had, so that whoever heard of an alert also hears of its end.
    pub(crate) fn note(
        &mut self,
        AlertEvent { event, alert, time }: &AlertEvent,
    ) -> Option<Severity> {
        let until = Instant::now() + self.linger;
        let is_open = *event != "resolved";
        let known = self.all.iter().position(|notice| notice.alert.id == alert.id);
        if known.is_none() {
            let is_withheld = is_open && self.is_old(*time);
            if is_withheld {
                self.count_withheld(*time);
            }
            let headline = Headline { is_withheld, ..Headline::of(alert) };
            self.all.push(Notice { alert: Arc::clone(alert), headline, is_open, until });
        }
        let at = known.unwrap_or(self.all.len() - 1);
        let notice = &mut self.all[at];
        let is_withheld = notice.headline.is_withheld;
        if is_open && alert.severity > notice.headline.severity {
            notice.headline = Headline { is_withheld, ..Headline::of(alert) };
            notice.until = until;
        }
        notice.alert = Arc::clone(alert);
        notice.is_open = is_open;
        let peak = notice.headline.severity;
        self.forget_resolved();
        (!is_withheld).then_some(peak)
    }

    fn count_withheld(&mut self, time: Time) {
        if self.withheld == 0 {
            tracing::info!(
                "the alert of {time} is older than notify.max_age; such alerts go to the event log \
                 and the page, and page nobody"
            );
        }
        self.withheld += 1;
    }

    fn forget_resolved(&mut self) {
        let now = Instant::now();
        self.all.retain(|notice| {
            notice.is_open || (notice.until > now && !notice.headline.is_withheld)
        });
        let resolved = self.all.iter().filter(|notice| !notice.is_open).count();
        let surplus = resolved.saturating_sub(MAX_LINGERING);
        self.all.extract_if(.., |notice| !notice.is_open).take(surplus).for_each(drop);
    }

    pub(crate) fn has_withheld(&self) -> bool {
        self.all.iter().any(|notice| notice.headline.is_withheld)
    }

    /// Fires the withheld alerts whose incidents have been active lately after all.
    pub(crate) fn catch_up(&mut self, open: &[Arc<Alert>]) -> Vec<AlertEvent> {
        let mut events = Vec::new();
        for alert in open {
            let is_its =
                |notice: &&mut Notice| notice.headline.is_withheld && notice.alert.id == alert.id;
            if !self.is_old(alert.last_seen)
                && let Some(notice) = self.all.iter_mut().find(is_its)
            {
                notice.alert = Arc::clone(alert);
                notice.headline = Headline::of(alert);
                notice.until = Instant::now() + self.linger;
                let alert = Arc::clone(alert);
                events.push(AlertEvent { event: "firing", time: alert.last_seen, alert });
            }
        }
        events
    }

    pub(crate) fn current(&self) -> impl Iterator<Item = &Notice> {
        let now = Instant::now();
        self.all.iter().filter(move |notice| {
            !notice.headline.is_withheld && (notice.is_open || notice.until > now)
        })
    }
}
