//! The bodies of the API's routes that read the host database: one host, and a search.

use std::net::IpAddr;

use serde_json::{Value, json};

use super::incidents::Case;
use crate::model::{Alert, Cidr, HostHistory, HostQuery, Involvement, Talkers};
use crate::present::{HostTraffic, Status, TalkerJson};

/// The top talkers are those of so many hours.
const BUSY_HOURS: u32 = 24;
/// A limit on the hosts that a search finds by their names.
const MAX_NAMED: usize = 50;

/// What a user has typed.
enum Search {
    Everything,
    Block(Cidr),
    Port(u16),
    /// In lower case, with the hosts that have such a name at present.
    Name(String, Vec<IpAddr>),
}

impl Search {
    fn new(text: &str, status: &Status) -> Self {
        let text = text.trim().to_lowercase();
        let number = match text.split_once(['/', ' ']) {
            Some(("tcp" | "udp" | "sctp" | "port", number)) => number,
            _ => &text,
        };
        if text.is_empty() {
            Self::Everything
        } else if let Ok(block) = text.parse() {
            Self::Block(block)
        } else if let Ok(port) = number.parse() {
            Self::Port(port)
        } else {
            let named = status.directory.search(&text, MAX_NAMED);
            let hosts = named.into_iter().map(|(host, _)| host).collect();
            Self::Name(text, hosts)
        }
    }

    fn involvement(&self, alert: &Alert) -> Involvement {
        let is_match = match self {
            Self::Everything => true,
            Self::Block(block) => return alert.involvement(*block),
            Self::Port(port) => {
                alert.services.iter().any(|service| service.port == Some(*port))
                    || alert.edges.iter().any(|link| link.ports.listed().contains(port))
            }
            Self::Name(text, hosts) => {
                let is_in = |&host: &IpAddr| alert.involvement(host.into()) == Involvement::Certain;
                alert.behaviour.name() == text
                    || alert.names.values().any(|name| name.to_lowercase().contains(text))
                    || hosts.iter().any(is_in)
            }
        };
        if is_match { Involvement::Certain } else { Involvement::None }
    }

    /// Adds the incidents and the leads that match to `body`.
    fn add_cases(&self, status: &Status, body: &mut Value) {
        let matching = |case: Case<'_>| case.matching(self.involvement(case.alert));
        body["incidents"] = Case::incidents(status).filter_map(matching).collect();
        body["leads"] = Case::leads(status).filter_map(matching).collect();
    }
}

fn history(status: &Status) -> Result<&dyn HostHistory, String> {
    status.host_history.as_deref().ok_or_else(|| "no host history is kept here".to_owned())
}

pub(super) fn find(status: &Status, query: HostQuery) -> Result<Talkers, String> {
    history(status)?.find(query)
}

/// What the database has found, or why it could not be asked.
pub(super) fn talkers(status: &Status, found: Result<Talkers, String>) -> Value {
    let error = found.as_ref().err().cloned();
    let Talkers { since, hosts } = found.unwrap_or_default();
    let hosts = hosts.iter().map(|host| TalkerJson::new(host.address, Some(&host.usage), status));
    json!({ "hosts": hosts.collect::<Vec<_>>(), "hosts_since": since, "history_error": error })
}

pub(super) fn search(status: &Status, text: &str) -> Value {
    let search = Search::new(text, status);
    let ask = |query| talkers(status, find(status, query));
    let mut body = match &search {
        Search::Everything => ask(HostQuery::Busiest { hours: BUSY_HOURS }),
        Search::Block(block) => ask(HostQuery::InBlock(*block)),
        Search::Port(port) => ask(HostQuery::OnPort(*port)),
        Search::Name(_, hosts) => {
            let mut body = talkers(status, Ok(Talkers::default()));
            let named = hosts.iter().map(|&host| TalkerJson::new(host, None, status));
            body["hosts"] = json!(named.collect::<Vec<_>>());
            body
        }
    };
    search.add_cases(status, &mut body);
    body
}

/// Who a host is, and its traffic.
pub(super) fn profile(status: &Status, address: IpAddr) -> Value {
    let hours = history(status).and_then(|history| history.hours_of(address));
    let mut body = json!(HostTraffic::new(hours.as_deref().unwrap_or_default(), status));
    if let (Some(fields), Value::Object(identity)) =
        (body.as_object_mut(), json!(status.directory.about(address)))
    {
        fields.extend(identity);
    }
    if body["name"].is_null() {
        // A learned name expires long before the incidents that it was seen in.
        body["name"] = json!(Case::all(status).find_map(|case| case.alert.names.get(&address)));
    }
    body["address"] = json!(address);
    body["history_error"] = json!(hours.err());
    body
}

pub(super) fn host(status: &Status, address: IpAddr) -> Value {
    let mut body = profile(status, address);
    Search::Block(address.into()).add_cases(status, &mut body);
    body
}
