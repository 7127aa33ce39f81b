//! A bounded sample of an incident's flows: how it began, and how it stands.

use std::collections::VecDeque;

use crate::model::{Link, Sample, SampledFlow};

/// A limit on the first flows, and on the latest.
const KEPT: usize = 32;

#[derive(Default)]
pub(crate) struct FlowSample {
    pub(crate) first: Vec<SampledFlow>,
    pub(crate) latest: VecDeque<SampledFlow>,
}

impl FlowSample {
    pub(super) fn add(&mut self, link: &Link, samples: &[Sample]) {
        for &sample in samples {
            let flow = SampledFlow { src: link.src, dst: link.dst, sample };
            if self.first.len() < KEPT {
                self.first.push(flow);
            } else {
                if self.latest.len() == KEPT {
                    self.latest.pop_front();
                }
                self.latest.push_back(flow);
            }
        }
    }

    /// Earliest first.
    pub(crate) fn all(&self) -> Vec<SampledFlow> {
        let mut flows: Vec<SampledFlow> = self.first.iter().chain(&self.latest).copied().collect();
        flows.sort_by_key(|flow| flow.sample.time);
        flows
    }
}
