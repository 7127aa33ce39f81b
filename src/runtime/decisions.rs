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
