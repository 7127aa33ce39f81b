//! The page as HTML: served with its script and style beside it, or whole in one file.

use std::collections::BTreeSet;
use std::net::IpAddr;

use serde_json::{Value, json};

use super::incidents::Case;
use super::{api, hosts};
use crate::model::HostQuery;
use crate::present::Status;

macro_rules! scripts {
    ($($name:literal),*) => {
        concat!("'use strict';\n", $(include_str!(concat!("../../web/src/", $name, ".js"))),*)
    };
}

pub(super) const SCRIPT: &str = scripts!(
    "dom",
    "format",
    "address",
    "links",
    "behaviours",
    "charts",
    "graph",
    "source",
    "report",
    "lists",
    "overview",
    "flows",
    "decisions",
    "incident",
    "host",
    "dominant",
    "health",
    "monitor",
    "analysis",
    "main"
);
pub(super) const STYLE: &str = include_str!("../../web/src/style.css");
const SHELL: &str = include_str!("../../web/src/index.html");
/// A limit on the hosts whose traffic a report holds.
const MAX_REPORTED_HOSTS: usize = 400;
const REPORT_POLICY: &str =
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:";

fn with_head(head: &str) -> String {
    SHELL.replacen("</head>", &format!("{head}\n</head>"), 1)
}

pub(super) fn live_page() -> String {
    with_head(r#"<link rel="stylesheet" href="app.css"><script src="app.js" defer></script>"#)
}

/// `data` names its view in the field `report`.
fn report(data: &Value) -> String {
    // In JSON this character stands only inside strings, so no name can end the element.
    let data = data.to_string().replace('<', "\\u003c");
    with_head(&format!(
        "<meta http-equiv=\"Content-Security-Policy\" content=\"{REPORT_POLICY}\">\n<style>{STYLE}</style>\n\
         <script type=\"application/json\" id=\"report\">{data}</script>\n<script>{SCRIPT}</script>"
    ))
}

/// With all that the page would ask for, and all hosts, since a report does its own searching.
fn reported_case(case: Case<'_>) -> Value {
    let mut fields = case.whole();
    fields["sample"] = case.flows();
    fields["hosts"] = json!(case.alert.detail.as_ref().map_or(&[][..], |detail| &detail.hosts));
    fields
}

/// The hubs come first, then the top talkers, and then the other ends of the strongest edges.
fn reported_hosts(status: &Status, busiest: Vec<IpAddr>) -> BTreeSet<IpAddr> {
    let hubs = Case::all(status).flat_map(|case| case.alert.hubs.iter().copied());
    let longest = Case::all(status).map(|case| case.alert.edges.len()).max().unwrap_or(0);
    let edges = (0..longest)
        .flat_map(|rank| Case::all(status).filter_map(move |case| case.alert.edges.get(rank)));
    let mut hosts = BTreeSet::new();
    for host in hubs.chain(busiest).chain(edges.flat_map(|link| [link.src, link.dst])) {
        if hosts.len() < MAX_REPORTED_HOSTS {
            hosts.insert(host);
        }
    }
    hosts
}

/// `title` says what was replayed.
pub(crate) fn monitor_report(status: &Status, title: &str) -> String {
    let busiest = hosts::find(status, HostQuery::Busiest { hours: u32::MAX });
    let talkers = busiest.iter().flat_map(|found| &found.hosts).map(|host| host.address).collect();
    let profiles =
        reported_hosts(status, talkers).into_iter().map(|host| hosts::profile(status, host));
    report(&json!({
        "report": "monitor",
        "title": title,
        "status": api::status(status, &[], Some("this is a saved report")),
        "incidents": Case::incidents(status).map(reported_case).collect::<Vec<_>>(),
        "leads": Case::leads(status).map(reported_case).collect::<Vec<_>>(),
        "hosts": profiles.collect::<Vec<_>>(),
        "busiest": hosts::talkers(status, busiest),
        "rules": api::rules(status)["rules"],
        "subgraphs": api::dominant(status)["subgraphs"],
    }))
}

/// For `expand` and `partition`.
pub(crate) fn analysis_report(title: &str, sections: Vec<Value>) -> String {
    report(&json!({ "report": "analysis", "title": title, "sections": sections }))
}
