//! The bodies of the API's routes for incidents and leads. A report holds the same ones.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Deserialize;
use serde_json::{Value, json};

use super::answer::Refusal;
use crate::model::{Alert, AlertEvent, Cidr, Involvement, Time};
use crate::present::{
    ComparisonJson, Entry, FlowJson, GraphJson, IncidentEvent, Series, Status, to_four_places,
    wireshark_filter,
};

/// A larger incident's `hosts` are left out.
const MAX_LISTED_HOSTS: usize = 2000;

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum State {
    Open,
    Resolved,
}

#[derive(Deserialize)]
pub(super) struct Filter {
    address: Option<Cidr>,
    state: Option<State>,
    limit: Option<usize>,
}

/// An incident or a lead, in the snapshot that it belongs to.
#[derive(Clone, Copy)]
pub(super) struct Case<'a> {
    pub(super) alert: &'a Arc<Alert>,
    /// `None` for a lead.
    pub(super) entry: Option<&'a Entry>,
    status: &'a Status,
}

impl<'a> Case<'a> {
    /// Newest first.
    pub(super) fn incidents(status: &'a Status) -> impl Iterator<Item = Self> {
        let entries = status.history.incidents.iter().rev();
        entries.map(move |entry| Self { alert: &entry.alert, entry: Some(entry), status })
    }

    /// Best first.
    pub(super) fn leads(status: &'a Status) -> impl Iterator<Item = Self> {
        status.leads.iter().map(move |alert| Self { alert, entry: None, status })
    }

    pub(super) fn all(status: &'a Status) -> impl Iterator<Item = Self> {
        Self::incidents(status).chain(Self::leads(status))
    }

    pub(super) fn find(status: &'a Status, id: &str) -> Result<Self, Refusal> {
        Self::all(status)
            .find(|case| case.alert.id == id)
            .ok_or_else(|| Refusal::not_found("incident"))
    }

    /// A rule for the Internet's probing would silence every scan from outside.
    pub(super) fn can_be_expected(self) -> bool {
        !self.alert.traffic().is_empty() && !self.alert.is_probing()
    }

    /// The fields of its last event, and how it stands.
    fn fields(self) -> Value {
        let Self { alert, entry, status } = self;
        let event = AlertEvent { event: "", time: alert.last_seen, alert: Arc::clone(alert) };
        let mut fields = without(json!(IncidentEvent::new(&event)), &["event", "time"]);
        fields["lead"] = json!(entry.is_none());
        fields["fired"] = json!(entry.map(|entry| entry.fired));
        fields["resolved"] = json!(entry.and_then(|entry| entry.resolved));
        let is_open = entry.is_some_and(|entry| entry.resolved.is_none());
        let rule = status.expected.iter().find(|rule| !is_open && alert.is_expected_by(rule));
        fields["expected_by"] = json!(rule.map(|rule| &rule.id));
        fields
    }

    /// As lists give it.
    pub(super) fn outline(self) -> Value {
        without(self.fields(), &["edges"])
    }

    /// Its outline as the result of a search, if it matches at all.
    pub(super) fn matching(self, involvement: Involvement) -> Option<Value> {
        (involvement != Involvement::None).then(|| {
            let mut fields = self.outline();
            fields["uncertain"] = json!(involvement == Involvement::Uncertain);
            fields
        })
    }

    pub(super) fn whole(self) -> Value {
        let mut fields = self.fields();
        let Some(detail) = &self.alert.detail else { return fields };
        let (until, step) = detail.w_until;
        let w = to_four_places(&self.alert.w);
        let starts = (-(w.len() as i64)..).map(|back| Time::at(until + back * step));
        let hosts = Some(&detail.hosts[..]).filter(|hosts| hosts.len() <= MAX_LISTED_HOSTS);
        fields["presence"] = json!(Series::new(step, starts.zip(w)));
        fields["activity"] = json!(Series::of_trend(&detail.activity));
        fields["graph"] = json!(GraphJson::new(&detail.picture));
        fields["hosts"] = json!(hosts.unwrap_or_default());
        fields["comparison"] = json!(ComparisonJson::new(&detail.comparison));
        fields["filter"] = json!(detail.filter);
        fields["wireshark"] = json!(wireshark_filter(self.alert));
        fields["allow"] = json!(detail.allow);
        fields["can_be_expected"] = json!(self.can_be_expected());
        fields
    }

    pub(super) fn flows(self) -> Value {
        let flows = self.alert.detail.as_ref().map_or(&[][..], |detail| &detail.flows);
        // A name that the incident has kept may since have expired, or gone to another host.
        let name = |host| {
            self.alert.names.get(&host).map(String::as_str).or(self.status.directory.name(host))
        };
        let hosts = flows.iter().flat_map(|flow| [flow.src, flow.dst]);
        let names: BTreeMap<_, _> = hosts.filter_map(|host| Some((host, name(host)?))).collect();
        json!({ "flows": flows.iter().map(FlowJson::new).collect::<Vec<_>>(), "names": names })
    }
}

fn without(mut object: Value, names: &[&str]) -> Value {
    if let Some(fields) = object.as_object_mut() {
        fields.retain(|name, _| !names.contains(&name.as_str()));
    }
    object
}

impl Filter {
    fn involvement(&self, case: Case<'_>) -> Involvement {
        self.address.map_or(Involvement::Certain, |block| case.alert.involvement(block))
    }
}

pub(super) fn incidents(status: &Status, filter: &Filter) -> Value {
    let is_in_state = |case: &Case<'_>| {
        let is_open = case.entry.is_some_and(|entry| entry.resolved.is_none());
        filter.state.is_none_or(|state| (state == State::Open) == is_open)
    };
    let wanted = Case::incidents(status).filter(is_in_state);
    let listed = wanted.filter_map(|case| case.matching(filter.involvement(case)));
    json!({ "incidents": listed.take(filter.limit.unwrap_or(usize::MAX)).collect::<Vec<_>>() })
}

pub(super) fn leads(status: &Status, filter: &Filter) -> Value {
    let listed = Case::leads(status).filter_map(|case| {
        let mut fields = case.matching(filter.involvement(case))?;
        fields["edges"] = case.fields()["edges"].take();
        Some(fields)
    });
    json!({ "leads": listed.take(filter.limit.unwrap_or(usize::MAX)).collect::<Vec<_>>() })
}
