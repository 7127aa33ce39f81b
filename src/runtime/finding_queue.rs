//! Solves the dominant view on other threads, and hands the findings on in their order.

use std::collections::VecDeque;
use std::sync::Arc;

use crossbeam_channel::Receiver;

use super::monitor_state::Verdict;
use crate::detect::DominantRun;
use crate::model::Finding;

/// The findings that may wait, and the links in their windows. One window is always allowed.
const MAX_WAITING: usize = 64;
const MAX_LINKS: usize = 1_000_000;
/// A daemon does not wait for a window with more links than this.
const QUICK: usize = 50_000;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Pace {
    /// The input can wait, so every window is solved and the order is exact.
    #[default]
    Patient,
    /// Alerts overtake a large window, and further windows are skipped until that is solved.
    Live,
    /// Every window is skipped.
    Behind,
}

#[derive(Default)]
pub(super) struct FindingQueue {
    pub(super) pace: Pace,
    /// Each with the links of its window.
    waiting: VecDeque<(Receiver<Finding>, usize)>,
    overtaken: Option<Receiver<Finding>>,
    pub(super) skipped: u64,
}

fn begin(run: DominantRun) -> Receiver<Finding> {
    let (sender, result) = crossbeam_channel::bounded(1);
    rayon::spawn_fifo(move || _ = sender.send(Finding::Dominant(Arc::new(run.solve()))));
    result
}

impl FindingQueue {
    /// Hands to `take` what is ready, or has to be waited for to make room.
    pub(super) fn add<E>(
        &mut self,
        outcome: Verdict,
        mut take: impl FnMut(Finding) -> Result<(), E>,
    ) -> Result<(), E> {
        let finding = match outcome {
            Verdict::Alert(event) | Verdict::PastAlert(event) => Finding::Alert(event),
            Verdict::Rule(event) => Finding::Rule(event),
            Verdict::Due(run) => return self.solve(run, take),
        };
        if self.waiting.is_empty() {
            return take(finding);
        }
        let (sender, result) = crossbeam_channel::bounded(1);
        let _ = sender.send(finding);
        self.waiting.push_back((result, 0));
        Ok(())
    }

    fn solve<E>(
        &mut self,
        run: DominantRun,
        mut take: impl FnMut(Finding) -> Result<(), E>,
    ) -> Result<(), E> {
        self.collect(false, &mut take)?;
        let links = run.links();
        if self.pace == Pace::Behind || self.overtaken.is_some() {
            self.skipped += 1;
        } else if self.pace == Pace::Live && links > QUICK {
            self.collect(true, take)?;
            self.overtaken = Some(begin(run));
        } else {
            while self.waiting.len() >= MAX_WAITING
                || self.waiting.iter().map(|(_, own)| own).sum::<usize>() + links > MAX_LINKS
            {
                let Some((first, _)) = self.waiting.pop_front() else { break };
                first.recv().map_or(Ok(()), &mut take)?;
            }
            self.waiting.push_back((begin(run), links));
        }
        Ok(())
    }

    /// Hands to `take` what is ready. With `waits`, that is all but an overtaken window.
    pub(super) fn collect<E>(
        &mut self,
        waits: bool,
        mut take: impl FnMut(Finding) -> Result<(), E>,
    ) -> Result<(), E> {
        if let Some(result) =
            self.overtaken.take_if(|result| !result.is_empty() || self.pace == Pace::Patient)
        {
            result.recv().map_or(Ok(()), &mut take)?;
        }
        while let Some((first, _)) =
            self.waiting.front().filter(|(first, _)| waits || !first.is_empty())
        {
            first.recv().map_or(Ok(()), &mut take)?;
            self.waiting.pop_front();
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Flow, Time};
    use crate::runtime::monitor_state::MonitorState;

    /// The dominant runs, the alerts and the skipped runs of an hour with a flood.
    fn findings_at(pace: Pace) -> [u64; 3] {
        let mut state = MonitorState::new(&Default::default());
        for minute in 0..60 {
            for client in 0..if minute == 40 { 250 } else { 5 } {
                let flow = Flow::new(
                    Time::at(minute * 60_000_000),
                    [10, 0, 1, client].into(),
                    [10, 0, 0, 1].into(),
                );
                state.slicer.push(&flow.into(), false);
            }
        }
        state.slicer.finish();
        let (mut findings, mut counts) = (FindingQueue { pace, ..FindingQueue::default() }, [0; 2]);
        let mut count = |finding| {
            counts[usize::from(matches!(finding, Finding::Alert(_)))] += 1;
            Ok::<(), ()>(())
        };
        while let Some(slice) = state.slicer.pop() {
            for outcome in state.observe(&slice) {
                findings.add(outcome, &mut count).unwrap();
            }
        }
        findings.collect(true, &mut count).unwrap();
        [counts[0], counts[1], findings.skipped]
    }

    #[test]
    fn engine_that_is_behind_skips_and_counts_dominant_runs_but_no_alert() {
        let [runs, alerts, skipped] = findings_at(Pace::Live);
        assert!(runs > 0 && alerts > 0 && skipped == 0);
        assert_eq!(findings_at(Pace::Behind), [0, alerts, runs]);
    }
}
