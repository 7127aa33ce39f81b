//! From an open incident to the alert that describes it.

use std::collections::BTreeSet;

use super::directory::Directory;
use super::graph_summary::summarise;
use super::sentence::{of_conduct, of_probing};
use super::subject::Subject;
use super::suggestions::{Suggestions, suggestions};
use super::surprise::{comparison, of_surprise};
use crate::incident::Incident;
use crate::model::{Alert, Detail, Networks};

/// Puts incidents into words.
#[derive(Debug, Clone, Default)]
pub(crate) struct Describer {
    pub(crate) networks: Networks,
    /// The most edges that an alert lists.
    pub(crate) listed: usize,
    /// Whether there is a page or a report to show alerts in.
    pub(crate) is_detailed: bool,
}

impl Describer {
    pub(crate) fn describe(&self, incident: &Incident, id: String, directory: &Directory) -> Alert {
        let Incident { opening, graph, shape, last_seen, .. } = incident;
        let networks = &self.networks;
        let edges: Vec<_> =
            graph.strongest(self.listed).into_iter().map(|edge| edge.link).collect();
        let shown =
            edges.iter().flat_map(|link| [link.src, link.dst]).chain(shape.hubs.iter().copied());
        let shown = BTreeSet::from_iter(shown);
        let subject = Subject { incident, graph, directory };
        let names = shown.iter().filter_map(|&host| Some((host, subject.name(host)?)));
        let owners = shown.iter().filter_map(|&host| Some((host, directory.owner(host)?)));
        let lists = BTreeSet::from_iter(shown.iter().flat_map(|&host| directory.lists_with(host)));
        let summary = match id.as_str() {
            Alert::PROBING => of_probing(&subject),
            _ => of_conduct(&subject).unwrap_or_else(|| of_surprise(&subject)),
        };
        Alert {
            detail: self.is_detailed.then(|| self.detail(&subject, &id)),
            id,
            kind: shape.kind,
            behaviour: incident.behaviour,
            services: graph.leading_services(),
            evidence: graph.kinds.clone(),
            severity: incident.severity(),
            score: incident.peak_score,
            threshold: opening.threshold,
            since: opening.since,
            last_seen: last_seen.end,
            summary,
            direction: edges.first().map(|link| networks.direction(link)).unwrap_or_default(),
            hubs: shape.hubs.clone(),
            host_count: graph.host_count,
            edge_count: graph.edges.len(),
            flows: graph.flows,
            capped: graph.capped,
            names: names.collect(),
            owners: owners.collect(),
            lists: lists.into_iter().map(str::to_owned).collect(),
            edges,
            scale: opening.scale,
            w: opening.w.clone(),
            acknowledged: None,
        }
    }

    fn detail(&self, subject: &Subject<'_>, id: &str) -> Detail {
        let incident = subject.incident;
        let Incident { opening, graph, shape, .. } = incident;
        let networks = &self.networks;
        let hosts = graph.hosts();
        let Suggestions { filter, allow, traffic } = suggestions(graph, shape, id);
        let mut picture = summarise(graph, &hosts, shape, networks);
        for node in picture.nodes.iter_mut().filter(|node| node.name.is_none()) {
            node.name = node.prefix.as_host().and_then(|host| subject.name(host));
        }
        Detail {
            picture,
            hosts,
            activity: incident.activity.clone(),
            w_until: (opening.found.end.unix_micros(), opening.scale * opening.found.length()),
            comparison: comparison(incident),
            flows: incident.flows.all(),
            filter,
            allow,
            traffic,
        }
    }
}
