//! Mocks on loopback that hold requests to the rules that each service documents.

use std::time::{Duration, Instant};

use serde_json::Value;

use crate::common::{Receiver, Reply, Request};

pub(crate) const ROUTING_KEY: &str = "0123456789abcdef0123456789abcdef";

fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

fn is_text_within(text: &Value, most: usize) -> bool {
    text.as_str().is_some_and(|text| (1..=most).contains(&text.encode_utf16().count()))
}

fn has_only(object: &Value, keys: &[&str]) -> bool {
    object.as_object().is_some_and(|fields| fields.keys().all(|key| keys.contains(&key.as_str())))
}

/// Answers 429 to a request that comes within `gap` of the last, and 400 to one that is not valid.
fn service(gap: Duration, is_valid: fn(&Request) -> bool, success: Reply) -> Receiver {
    let mut last: Option<Instant> = None;
    Receiver::judging(move |request| {
        let is_json = request.head.to_lowercase().contains("content-type: application/json");
        if last.replace(request.arrived).is_some_and(|last| request.arrived - last < gap) {
            Reply { headers: "retry-after: 1\r\n".to_owned(), ..Reply::new(429, "rate_limited") }
        } else if is_json && is_valid(request) {
            success.clone()
        } else {
            Reply::new(400, "invalid_payload")
        }
    })
}

pub(crate) fn slack() -> Receiver {
    let is_valid = |Request { body, .. }: &Request| {
        let is_block = |block: &Value| match (block["type"].as_str(), &block["text"]) {
            (Some("header"), text) => {
                text["type"] == "plain_text" && is_text_within(&text["text"], 150)
            }
            (Some("section"), text) => is_text_within(&text["text"], 3000),
            _ => false,
        };
        let blocks = items(&body["blocks"]);
        is_text_within(&body["text"], 4000) && blocks.len() <= 50 && blocks.iter().all(is_block)
    };
    service(Duration::from_secs(1), is_valid, Reply::new(200, "ok"))
}

pub(crate) fn discord() -> Receiver {
    let is_valid = |Request { head, body, .. }: &Request| {
        let is_embed = |embed: &Value| {
            is_text_within(&embed["title"], 256) && is_text_within(&embed["description"], 4096)
        };
        let embeds = items(&body["embeds"]);
        head.starts_with("POST /api/v10/webhooks/1/token?wait=true ")
            && body["allowed_mentions"]["parse"].as_array().is_some_and(Vec::is_empty)
            && (1..=10).contains(&embeds.len())
            && embeds.iter().all(is_embed)
    };
    service(Duration::from_secs(1), is_valid, Reply::new(200, r#"{"id":"1"}"#))
}

pub(crate) fn teams() -> Receiver {
    let is_valid = |Request { body, length, .. }: &Request| {
        let [attachment] = items(&body["attachments"]) else { return false };
        let card = &attachment["content"];
        let is_run = |run: &Value| run["type"] == "TextRun" && run["text"].is_string();
        let is_block = |block: &Value| {
            block["type"] == "RichTextBlock" && items(&block["inlines"]).iter().all(is_run)
        };
        *length <= 28_000
            && body["type"] == "message"
            && attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
            && card["type"] == "AdaptiveCard"
            && card["version"] == "1.2"
            && items(&card["body"]).iter().all(is_block)
    };
    service(Duration::from_millis(500), is_valid, Reply::new(202, ""))
}

pub(crate) fn google_chat() -> Receiver {
    let is_valid = |Request { body, length, .. }: &Request| {
        *length <= 32_000
            && has_only(body, &["text", "cardsV2", "thread"])
            && body["text"].is_string()
    };
    service(Duration::from_secs(1), is_valid, Reply::new(200, r#"{"name":"spaces/a/messages/b"}"#))
}

pub(crate) fn pagerduty() -> Receiver {
    let is_valid = |Request { body, length, .. }: &Request| {
        let payload = &body["payload"];
        let is_complete = match body["event_action"].as_str() {
            Some("trigger") => {
                is_text_within(&payload["summary"], 1024)
                    && payload["source"].is_string()
                    && ["critical", "error", "warning", "info"]
                        .iter()
                        .any(|&name| payload["severity"] == name)
            }
            action => matches!(action, Some("acknowledge" | "resolve")),
        };
        *length <= 512_000
            && body["routing_key"] == ROUTING_KEY
            && is_text_within(&body["dedup_key"], 255)
            && is_complete
    };
    service(Duration::from_millis(500), is_valid, Reply::new(202, r#"{"status":"success"}"#))
}

/// The bodies that a mock has got, none of which it may have refused.
#[track_caller]
pub(crate) fn taken(service: &Receiver) -> Vec<Value> {
    let exchanges = service.exchanges();
    assert!(exchanges.iter().all(|(_, reply)| reply.status < 300), "{exchanges:#?}");
    exchanges.into_iter().map(|(request, _)| request.body).collect()
}
