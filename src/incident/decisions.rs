//! What an operator's decisions do to the open incidents and the leads.

use std::sync::Arc;

use super::open::Incident;
use super::tracker::Tracker;
use crate::model::{Acknowledgement, Alert, AlertEvent, ExpectedRule};

impl Tracker {
    /// `None` unless the incident is open.
    pub(crate) fn acknowledge(&mut self, id: &str, mark: &Acknowledgement) -> Option<AlertEvent> {
        let mut alerts = self.incidents.iter_mut().filter_map(|open| open.alert.as_mut());
        let alert = alerts.find(|alert| alert.id == id)?;
        Arc::make_mut(alert).acknowledged = Some(mark.clone());
        Some(AlertEvent { event: "acknowledged", time: self.now.end, alert: Arc::clone(alert) })
    }

    /// Resolves the open incidents that a new rule covers, for good, and drops such leads.
    pub(crate) fn expect(&mut self, rule: &ExpectedRule) -> Vec<AlertEvent> {
        let is_expected = |incident: &mut Incident| {
            incident.alert.as_ref().is_some_and(|alert| alert.is_expected_by(rule))
        };
        self.paused.retain_mut(|paused| !is_expected(paused));
        Arc::make_mut(&mut self.leads.ranked).retain(|lead| !lead.is_expected_by(rule));
        let time = self.now.end;
        let resolved = |alert: Arc<Alert>| AlertEvent { event: "resolved", time, alert };
        self.incidents
            .extract_if(.., is_expected)
            .filter_map(|one| one.alert)
            .map(resolved)
            .collect()
    }
}
