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

#[derive(Debug, Clone)]
struct CountedRule {
    rule: AllowRule,
    /// The records that it has kept from the salient view.
    matches: u64,
}

/// The allow rules of the configuration.
///
/// They are applied to flows, not to alerts, so an allowed scanner cannot hide a second one and
/// a rule for one port leaves the pair's other ports watched.
#[derive(Debug, Clone, Default)]
pub(crate) struct AllowList(Vec<CountedRule>);

impl AllowList {
    /// Replaces the rules. One that keeps its name keeps its count.
    pub(crate) fn configure(&mut self, rules: &[AllowRule]) {
        let counted = |rule: &AllowRule| {
            let earlier = self.0.iter().find(|known| known.rule.name == rule.name);
            CountedRule { rule: rule.clone(), matches: earlier.map_or(0, |known| known.matches) }
        };
        self.0 = rules.iter().map(counted).collect();
    }

    /// Counts the flow for the first rule that matches it.
    #[inline]
    pub(crate) fn allows(&mut self, flow: &Flow) -> bool {
        let first = self.0.iter_mut().find(|known| known.rule.matches(flow));
        first.map(|known| known.matches += 1).is_some()
    }

    pub(crate) fn counts(&self) -> impl Iterator<Item = (&str, u64)> {
        self.0.iter().map(|known| (known.rule.name.as_str(), known.matches))
    }
}
