//! Names in Suricata's `dns`, `tls`, `quic` and `dhcp` events.

use std::net::IpAddr;

use jiff::tz::TimeZone;
use serde_json::Value;

use super::tls::is_proxy;
use super::witness::{BadRow, Witness};
use crate::model::{NameSource, Reason, Record, by_iso};

/// Adds the event's sightings to `records`. `zone` is that of times which name none.
pub(super) fn read(
    event: &Value,
    zone: &TimeZone,
    records: &mut Vec<Record>,
) -> Result<(), BadRow> {
    let read: fn(&Value, &mut Witness<'_>) = match event["event_type"].as_str() {
        Some("dns") => read_dns,
        Some("tls" | "quic") => read_tls,
        Some("dhcp") => read_dhcp,
        _ => return Ok(()),
    };
    let time = text(&event["timestamp"]);
    let time = by_iso(time, zone).ok_or_else(|| BadRow::new(Reason::BadTime, "timestamp", time))?;
    read(event, &mut Witness { time, records });
    Ok(())
}

fn text(value: &Value) -> &[u8] {
    value.as_str().unwrap_or_default().as_bytes()
}

fn address(value: &Value) -> Option<IpAddr> {
    value.as_str()?.parse().ok()
}

fn items(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

/// Version 1 of the format has an event for each answer. Version 2 lists the answers in detail,
/// grouped by type, or both. Version 3 also moves the question into a list.
fn read_dns(event: &Value, witness: &mut Witness<'_>) {
    let dns = &event["dns"];
    let question = items(&dns["queries"]).next().unwrap_or(dns);
    let is_address = |answer: &&Value| matches!(answer["rrtype"].as_str(), Some("A" | "AAAA"));
    let detailed = items(&dns["answers"]).chain([dns]).filter(is_address);
    let mut addresses = Vec::from_iter(detailed.filter_map(|answer| address(&answer["rdata"])));
    if addresses.is_empty() {
        let grouped = ["A", "AAAA"].into_iter().flat_map(|kind| items(&dns["grouped"][kind]));
        addresses.extend(grouped.filter_map(address));
    }
    // Some versions write an answer in the direction of its question, and others in its own.
    let client = if event["src_port"] == 53 { "dest_ip" } else { "src_ip" };
    witness.saw(NameSource::Dns, text(&question["rrname"]), addresses, address(&event[client]));
}

fn read_tls(event: &Value, witness: &mut Witness<'_>) {
    let hello = event.get("tls").unwrap_or(&event["quic"]);
    let port = event["dest_port"].as_u64().and_then(|port| port.try_into().ok());
    let server = address(&event["dest_ip"]).filter(|_| !port.is_some_and(is_proxy));
    witness.saw(NameSource::Tls, text(&hello["sni"]), server, address(&event["src_ip"]));
}

fn read_dhcp(event: &Value, witness: &mut Witness<'_>) {
    let dhcp = &event["dhcp"];
    if matches!(dhcp["dhcp_type"].as_str(), None | Some("ack" | "request" | "inform")) {
        let addresses = ["assigned_ip", "requested_ip", "client_ip"].map(|key| address(&dhcp[key]));
        let own = addresses.into_iter().flatten().find(|address| !address.is_unspecified());
        witness.saw(NameSource::Dhcp, text(&dhcp["hostname"]), own, None);
    }
}
