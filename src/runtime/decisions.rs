//! Applies an operator's decisions to the monitor. Each one becomes an event.

use anyhow::Result;

use super::monitor::{FindingSink, Monitor};
use super::monitor_state::{MonitorState, Verdict};
use crate::detect::MAX_RULES;
use crate::model::{ExpectedRule, RuleEvent};
use crate::present::{Applied, Decision, DecisionRequest, Receipt, Undecided};

impl<L: FindingSink> Monitor<L> {
    /// Applies the decisions that wait, and returns whether there were any.
    pub(super) fn take_decisions(&mut self) -> Result<bool> {
        let requests: Vec<DecisionRequest> = self.decisions.try_iter().collect();
        let has_any = !requests.is_empty();
        requests.into_iter().try_for_each(|request| self.decide(request))?;
        Ok(has_any)
    }

    /// For a replay whose input has ended. `save` says whether it has saved the state.
    pub(crate) fn serve_decisions(
        &mut self,
        mut save: impl FnMut(&mut Self) -> bool,
    ) -> Result<()> {
        while let Ok(request) = self.decisions.recv() {
            self.decide(request)?;
            let receipts = std::mem::take(&mut self.receipts);
            if !receipts.is_empty() && save(self) {
                receipts.into_iter().for_each(Receipt::confirm);
            }
        }
        Ok(())
    }

    fn decide(&mut self, request: DecisionRequest) -> Result<()> {
        // Its sender has given up, and has been told that nothing was changed.
        if request.applied.is_closed() {
            return Ok(());
        }
        let mut applied = Err(Undecided::NotFound);
        self.detect(|state| {
            let mut verdicts = Vec::new();
            applied = state.apply(request.decision, &mut verdicts);
            verdicts
        })?;
        self.collect(true)?;
        self.post();
        self.receipts.retain(|receipt| !receipt.0.is_closed());
        self.receipts.extend(applied.is_ok().then_some(request.receipt));
        let _ = request.applied.send(applied);
        Ok(())
    }
}

impl MonitorState {
    fn apply(&mut self, decision: Decision, verdicts: &mut Vec<Verdict>) -> Applied {
        match decision {
            Decision::Acknowledge { incident, mark } => {
                let open = self.tracker.acknowledge(&incident, &mark).map(Verdict::Alert);
                let past = || self.history.acknowledge(&incident, mark).map(Verdict::PastAlert);
                verdicts.push(open.or_else(past).ok_or(Undecided::NotFound)?);
                Ok(None)
            }
            Decision::AddRule(rule) => {
                let added = self.salient_view.expect(rule);
                let rule = added.ok_or(Undecided::TooManyRules { limit: MAX_RULES })?;
                verdicts.push(self.rule_event("expected_added", rule.clone()));
                verdicts.extend(self.tracker.expect(&rule).into_iter().map(Verdict::Alert));
                Ok(Some(rule))
            }
            Decision::RemoveRule { id } => {
                let removed = self.salient_view.expected.remove(|rule| rule.id == id).pop();
                let rule = removed.ok_or(Undecided::NotFound)?;
                verdicts.push(self.rule_event("expected_removed", rule.clone()));
                Ok(Some(rule))
            }
        }
    }

    fn rule_event(&self, event: &'static str, rule: ExpectedRule) -> Verdict {
        Verdict::Rule(RuleEvent { event, time: self.tracker.now.end, rule })
    }
}

#[cfg(test)]
mod tests {
    use std::net::{IpAddr, Ipv4Addr};
    use std::sync::Arc;

    use super::*;
    use crate::config::Config;
    use crate::model::{
        Acknowledgement, Alert, AlertEvent, Flow, Involvement, Outcome, Severity, Time,
    };

    fn outsider(number: u32) -> IpAddr {
        Ipv4Addr::from_bits(0x6440_0000 + number).into()
    }

    /// Judges a minute in which a host tries 100 new addresses in vain, and returns its alert.
    fn sweep(state: &mut MonitorState, minute: u32) -> Arc<Alert> {
        let time = Time::at(i64::from(minute) * 60_000_000);
        for target in 100 * minute..100 * (minute + 1) {
            let mut flow = Flow::new(time, [10, 0, 0, 1].into(), outsider(2 * target));
            flow.dst_port = Some(445);
            flow.outcome = Some(Outcome::Unanswered);
            state.slicer.push(&flow.into(), false);
        }
        state.slicer.finish();
        let slice = state.slicer.pop().unwrap();
        state.observe(&slice);
        state.tracker.open_alerts().remove(0)
    }

    fn detailed_state() -> MonitorState {
        let mut config = Config::default();
        config.salient.is_detailed = true;
        MonitorState::new(&config)
    }

    #[test]
    fn acknowledgement_ends_when_the_incident_becomes_more_severe() {
        let mut state = detailed_state();
        let incident = sweep(&mut state, 0).id.clone();
        let mark = Acknowledgement { time: Time::at(0), note: String::new() };
        assert!(state.apply(Decision::Acknowledge { incident, mark }, &mut Vec::new()).is_ok());
        let alert = sweep(&mut state, 1);
        assert!(alert.acknowledged.is_some() && alert.severity > Severity::Low);
        Arc::make_mut(state.tracker.incidents[0].alert.as_mut().unwrap()).severity = Severity::Low;
        assert_eq!(sweep(&mut state, 2).acknowledged, None);
    }

    #[test]
    fn only_the_oldest_large_incidents_are_found_by_prefix_and_that_is_uncertain() {
        let mut state = detailed_state();
        let mut alert = Alert::clone(&sweep(&mut state, 0));
        alert.detail.as_mut().unwrap().hosts = (0..90_000).map(|one| outsider(2 * one)).collect();
        for id in ["old", "newer", "newest"] {
            let alert = Arc::new(Alert { id: id.to_owned(), ..alert.clone() });
            state.history.note_event(&AlertEvent { event: "resolved", time: Time::at(0), alert });
        }
        let found = |host: IpAddr| {
            let entries = state.history.incidents.iter();
            entries.map(|entry| entry.alert.involvement(host.into())).collect::<Vec<_>>()
        };
        use Involvement::{Certain, None, Uncertain};
        assert_eq!(found(outsider(1)), [Uncertain, None, None]);
        assert_eq!(found([10, 0, 0, 1].into()), [Certain; 3]);
        assert_eq!(found([192, 0, 2, 1].into()), [None; 3]);
    }
}
