use serde_json::{Value, json};

use super::{LISTED, Site};
use crate::common::{Scratch, salient};

/// A value in the data format of a MaxMind DB. The format's version numbers and sizes are short.
fn encode(key: &str, value: &Value) -> Vec<u8> {
    let short = ["record_size", "ip_version"].contains(&key) || key.starts_with("binary_format");
    match value {
        Value::String(text) if text.len() < 29 => {
            [&[0x40 | text.len() as u8], text.as_bytes()].concat()
        }
        Value::String(text) => [&[0x40 | 29, text.len() as u8 - 29], text.as_bytes()].concat(),
        Value::Array(_) => vec![0, 4],
        Value::Object(map) => {
            let pairs =
                map.iter().flat_map(|(key, value)| [encode("", &json!(key)), encode(key, value)]);
            [0xe0 | map.len() as u8].into_iter().chain(pairs.flatten()).collect()
        }
        _ if short => vec![0xa1, value.as_u64().unwrap() as u8],
        _ if key == "build_epoch" => vec![1, 2, 1],
        _ => [&[0xc4][..], &(value.as_u64().unwrap() as u32).to_be_bytes()].concat(),
    }
}

/// A database with one node, in which the upper half of all IPv4 addresses has `record`.
fn database(record: &Value) -> Vec<u8> {
    let metadata = json!({"binary_format_major_version": 2, "binary_format_minor_version": 0,
        "build_epoch": 1, "database_type": "Test", "description": {}, "ip_version": 4,
        "languages": [], "node_count": 1, "record_size": 24});
    let tree = [0, 0, 1, 0, 0, 17];
    [&tree[..], &[0; 16], &encode("", record), b"\xab\xcd\xefMaxMind.com", &encode("", &metadata)]
        .concat()
}

fn alert_with(records: &[Value]) -> Value {
    let files = Scratch::new();
    let paths =
        (0..).zip(records).map(|(at, record)| files.file(&format!("{at}.mmdb"), database(record)));
    Site::with_call(&format!("names: {{owners: {}}}", json!(Vec::from_iter(paths)))).alert()
}

#[test]
fn owner_and_country_come_from_each_vendors_fields() {
    let maxmind = [
        json!({"autonomous_system_number": 64500, "autonomous_system_organization": "Example Net"}),
        json!({"country": {"iso_code": "NL"}, "registered_country": {"iso_code": "US"}}),
    ];
    let ipinfo = [
        json!({"asn": "AS64500", "as_name": "Example Net", "country": "Netherlands", "country_code": "NL"}),
    ];
    for alert in [alert_with(&maxmind), alert_with(&ipinfo)] {
        let owner = json!({"asn": 64500, "organisation": "Example Net", "country": "NL"});
        assert_eq!(alert["owners"], json!({LISTED: owner}));
        assert!(
            alert["summary"].as_str().unwrap().contains("203.0.113.9 (AS64500 Example Net, NL)")
        );
    }
}

#[test]
fn hostile_owner_keeps_only_its_words() {
    let alert = alert_with(&[json!({"as_name": "=<b>Evil</b>\n\u{202e}$(id)", "country": "<>"})]);
    assert_eq!(alert["owners"], json!({LISTED: {"organisation": "b Evil b id"}}));
}

#[test]
fn other_file_is_refused_with_advice() {
    let files = Scratch::new();
    let archive = files.file("GeoLite2-ASN.tar.gz", "no database");
    let config = files.file("salient.yaml", format!("names: {{owners: ['{archive}']}}"));
    salient(&["check-config", &config])
        .ends(2, &["names.owners[0]", &archive, "name its .mmdb file"]);
}
