//! The operator's rules for traffic that raises no alert.

use serde::Deserialize;

use crate::model::{Cidr, Flow, Time};

/// Traffic that raises no alert. What is left out matches anything.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct AllowRule {
    pub(crate) name: String,
    #[serde(default)]
    pub(crate) src: Option<Cidr>,
    #[serde(default)]
    pub(crate) dst: Option<Cidr>,
    #[serde(default)]
    pub(crate) port: Option<u16>,
    #[serde(default)]
    pub(crate) both_ways: bool,
    #[serde(default)]
    pub(crate) until: Option<Time>,
}

impl AllowRule {
    fn matches(&self, flow: &Flow) -> bool {
        let within = |cidr: Option<Cidr>, host| cidr.is_none_or(|cidr| cidr.contains(host));
        let runs = |src, dst| within(self.src, src) && within(self.dst, dst);
        (runs(flow.src, flow.dst) || (self.both_ways && runs(flow.dst, flow.src)))
            && (self.port.is_none() || self.port == flow.dst_port)
            && self.until.is_none_or(|until| flow.time < until)
    }
}

/// The allow rules, each with a count of the records it has kept from the salient view.
///
/// They are applied to flows, not to alerts, so an allowed scanner cannot hide a second one and
/// a rule for one port leaves the pair's other ports watched.
#[derive(Debug, Clone, Default)]
pub(crate) struct AllowList(Vec<(AllowRule, u64)>);

impl AllowList {
    /// Replaces the rules. One that keeps its name keeps its count.
    pub(crate) fn configure(&mut self, rules: &[AllowRule]) {
        let count = |name: &str| {
            self.counts().find(|(known, _)| *known == name).map_or(0, |(_, count)| count)
        };
        self.0 = rules.iter().map(|rule| (rule.clone(), count(&rule.name))).collect();
    }

    pub(crate) fn allows(&mut self, flow: &Flow) -> bool {
        let first = self.0.iter_mut().find(|(rule, _)| rule.matches(flow));
        first.map(|(_, count)| *count += 1).is_some()
    }

    pub(crate) fn counts(&self) -> impl Iterator<Item = (&str, u64)> {
        self.0.iter().map(|(rule, count)| (rule.name.as_str(), *count))
    }
}
