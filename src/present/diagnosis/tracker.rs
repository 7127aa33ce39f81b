//! Declares a symptom a fault once it has lasted, and says when faults begin and end.

use std::time::Instant;

use super::options::FaultsConfig;
use crate::present::fault::{Fault, FaultEvent};

struct Tracked {
    fault: Fault,
    first_seen: Instant,
    is_declared: bool,
}

#[derive(Default)]
pub(crate) struct FaultTracker(Vec<Tracked>);

impl FaultTracker {
    /// Takes all the symptoms that there are at `now`.
    pub(crate) fn update(
        &mut self,
        mut symptoms: Vec<Fault>,
        config: &FaultsConfig,
        now: Instant,
    ) -> Vec<FaultEvent> {
        symptoms.retain(|symptom| !config.ignore.contains(&symptom.kind));
        // One source may lose in two ways at once, which is one fault.
        symptoms.sort_by(|a, b| (a.kind, &a.subject).cmp(&(b.kind, &b.subject)));
        symptoms.dedup_by(|a, b| a.is_same_as(b));
        let has_gone = |known: &mut Tracked| !symptoms.iter().any(|s| s.is_same_as(&known.fault));
        let gone = self.0.extract_if(.., has_gone).filter(|known| known.is_declared);
        let mut events: Vec<_> = gone.map(|known| FaultEvent::ended(known.fault, "Over")).collect();

        for symptom in symptoms {
            match self.0.iter_mut().find(|known| known.fault.is_same_as(&symptom)) {
                Some(known) => known.fault = Fault { since: known.fault.since, ..symptom },
                None => {
                    self.0.push(Tracked { fault: symptom, first_seen: now, is_declared: false })
                }
            }
        }
        for known in self.0.iter_mut().filter(|known| !known.is_declared) {
            let has_lasted = now - known.first_seen >= config.grace.to_duration();
            if has_lasted || known.fault.kind.is_measured_over_time() {
                known.is_declared = true;
                events.push(FaultEvent::began(known.fault.clone()));
            }
        }
        events
    }

    pub(crate) fn declared(&self) -> Vec<Fault> {
        self.0.iter().filter(|known| known.is_declared).map(|known| known.fault.clone()).collect()
    }

    /// Ends every fault, since the next run will not know of them and could never clear them.
    pub(crate) fn stop(self) -> Vec<FaultEvent> {
        let end = |fault| FaultEvent::ended(fault, "No longer watched, as Salient has stopped");
        self.declared().into_iter().map(end).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::present::fault::FaultKind;

    #[test]
    fn symptom_is_told_once_and_only_if_it_outlasts_the_grace_period() {
        let (mut tracker, start) = (FaultTracker::default(), Instant::now());
        let mut at = |seconds, causes: &[&str]| {
            let symptom = |cause: &&str| Fault::new(FaultKind::FileMissing, "log a", *cause, "");
            let now = start + Duration::from_secs(seconds);
            let events =
                tracker.update(causes.iter().map(symptom).collect(), &Default::default(), now);
            Vec::from_iter(events.iter().map(|event| event.event))
        };
        assert!(at(0, &["gone"]).is_empty() && at(59, &[]).is_empty());
        assert!(at(70, &["gone"]).is_empty() && at(129, &["gone"]).is_empty());
        assert_eq!(at(130, &["gone"]), ["fault"]);
        assert!(at(200, &["still gone"]).is_empty());
        assert_eq!(at(201, &[]), ["fault_cleared"]);
    }
}
