//! Names in a row of Zeek's `dns`, `ssl` or `dhcp` log, be it tab-separated or JSON.

use std::borrow::Cow;
use std::net::IpAddr;

use jiff::tz::TimeZone;
use serde_json::Value;

use super::witness::{BadRow, Witness};
use crate::ingest::text::time_numbers::by_epoch;
use crate::model::{NameSource, Reason, Record, by_iso};

/// The fields that are read, in the order of those of [`ZeekRow`].
pub(in crate::ingest) const ZEEK_FIELDS: [&str; 11] = [
    "ts",
    "id.orig_h",
    "id.resp_h",
    "query",
    "answers",
    "server_name",
    "host_name",
    "client_fqdn",
    "assigned_addr",
    "client_addr",
    "id.resp_p",
];

/// The text of each field. It is empty if the row or its log has none.
pub(in crate::ingest) struct ZeekRow<'a> {
    time: Cow<'a, [u8]>,
    client: Cow<'a, [u8]>,
    server: Cow<'a, [u8]>,
    query: Cow<'a, [u8]>,
    /// With commas between them.
    answers: Cow<'a, [u8]>,
    server_name: Cow<'a, [u8]>,
    host_name: Cow<'a, [u8]>,
    client_fqdn: Cow<'a, [u8]>,
    assigned_address: Cow<'a, [u8]>,
    client_address: Cow<'a, [u8]>,
    server_port: Cow<'a, [u8]>,
}

impl<'a> ZeekRow<'a> {
    /// Takes the text of each of [`ZEEK_FIELDS`].
    pub(in crate::ingest) fn new(fields: [Cow<'a, [u8]>; ZEEK_FIELDS.len()]) -> Self {
        let [time, client, server, query, answers, server_name, rest @ ..] = fields;
        let [host_name, client_fqdn, assigned_address, client_address, server_port] = rest;
        Self {
            time,
            client,
            server,
            query,
            answers,
            server_name,
            host_name,
            client_fqdn,
            assigned_address,
            client_address,
            server_port,
        }
    }

    pub(super) fn of_json(object: &'a Value) -> Self {
        // Writers for search engines put an underscore in place of the dot.
        let field = |key: &str| object.get(key).or_else(|| object.get(key.replace('.', "_")));
        Self::new(ZEEK_FIELDS.map(|key| field(key).map(text).unwrap_or_default()))
    }

    /// Adds the row's sightings to `records`. `zone` is that of times which name none.
    pub(in crate::ingest) fn read(
        &self,
        zone: &TimeZone,
        records: &mut Vec<Record>,
    ) -> Result<(), BadRow> {
        let time = by_epoch(&self.time, zone).or_else(|| by_iso(&self.time, zone));
        let time = time.ok_or_else(|| BadRow::new(Reason::BadTime, "ts", &self.time))?;
        let witness = &mut Witness { time, records };
        let client = address(&self.client);
        if !self.server_name.is_empty() {
            let server = address(&self.server)
                .ok_or_else(|| BadRow::new(Reason::BadAddress, "id.resp_h", &self.server))?;
            if !is_proxy(&self.server_port) {
                witness.saw(NameSource::Tls, &unescape(&self.server_name), [server], client);
            }
        }
        let answers = self.answers.split(|&byte| byte == b',').filter_map(address);
        witness.saw(NameSource::Dns, &unescape(&self.query), answers, client);
        let own_name = if self.host_name.is_empty() { &self.client_fqdn } else { &self.host_name };
        let own_address = address(&self.assigned_address).or_else(|| address(&self.client_address));
        witness.saw(NameSource::Dhcp, &unescape(own_name), own_address, None);
        Ok(())
    }
}

fn is_proxy(port: &[u8]) -> bool {
    std::str::from_utf8(port)
        .ok()
        .and_then(|port| port.parse().ok())
        .is_some_and(super::tls::is_proxy)
}

fn address(text: &[u8]) -> Option<IpAddr> {
    std::str::from_utf8(text).ok()?.parse().ok()
}

/// A JSON value as the tab-separated log would have it.
fn text(value: &Value) -> Cow<'_, [u8]> {
    match value {
        Value::String(text) => text.as_bytes().into(),
        Value::Number(number) => number.to_string().into_bytes().into(),
        Value::Array(items) => {
            // A TXT record with a comma in it must not pass for an address.
            let items = items.iter().filter_map(Value::as_str).filter(|item| !item.contains(','));
            Vec::from_iter(items).join(",").into_bytes().into()
        }
        _ => Cow::default(),
    }
}

/// Zeek writes a byte that cannot be printed as `\xNN`.
fn unescape(mut text: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(text.len());
    let digit = |byte: u8| char::from(byte).to_digit(16);
    while let [first, rest @ ..] = text {
        text = rest;
        if let (b'\\', &[b'x', high, low, ref after @ ..]) = (first, rest)
            && let Some((high, low)) = digit(high).zip(digit(low))
        {
            bytes.push((16 * high + low) as u8);
            text = after;
        } else {
            bytes.push(*first);
        }
    }
    bytes
}
