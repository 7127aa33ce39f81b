//! The page as HTML: served with its script and style beside it, or whole in one file.

use serde_json::{Value, json};

use super::api;
use crate::present::Status;

macro_rules! scripts {
    ($($name:literal),*) => {
        concat!("'use strict';\n", $(include_str!(concat!("../../web/src/", $name, ".js"))),*)
    };
}

pub(super) const SCRIPT: &str = scripts!(
    "dom", "format", "address", "charts", "graph", "source", "overview", "incident", "monitor",
    "analysis", "main"
);
pub(super) const STYLE: &str = include_str!("../../web/src/style.css");
const SHELL: &str = include_str!("../../web/src/index.html");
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

/// `title` says what was replayed.
pub(crate) fn monitor_report(status: &Status, title: &str) -> String {
    report(&json!({
        "report": "monitor",
        "title": title,
        "status": api::status(status, &[]),
        "incidents": status.history.incidents.iter().rev().map(api::incident).collect::<Vec<_>>(),
        "subgraphs": api::dominant(status)["subgraphs"],
    }))
}

/// For `expand` and `partition`.
pub(crate) fn analysis_report(title: &str, sections: Vec<Value>) -> String {
    report(&json!({ "report": "analysis", "title": title, "sections": sections }))
}
