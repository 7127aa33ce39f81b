//! Discord's webhooks. A post is one embed, with all mentions switched off.

use serde_json::{Value, json};

use crate::notify::chat::{Chat, Post};
use crate::notify::http::{Answer, HttpSettings};

const RED: u32 = 0xd0_30_30;
const GREEN: u32 = 0x30_a0_50;

pub(super) type Settings = HttpSettings;

pub(super) fn receiver(settings: &Settings) -> Result<Chat, String> {
    let mut endpoint = settings.endpoint()?;
    // The address that Discord hands out names no version, and old ones gave `Retry-After` in
    // milliseconds.
    endpoint.address = endpoint.address.replacen("/api/webhooks/", "/api/v10/webhooks/", 1);
    // Without `wait`, Discord reports success even for a message that it does not keep.
    if !endpoint.address.contains("wait=") {
        endpoint.address +=
            if endpoint.address.contains('?') { "&wait=true" } else { "?wait=true" };
    }
    Ok(Chat { service: "Discord", endpoint, body, judge: Answer::judge })
}

fn body(post: &Post) -> Value {
    // The link is text, since an embed's own `url` is validated and an intranet name may fail.
    let link = post.link.as_ref().map(|link| format!("\n<{link}>")).unwrap_or_default();
    json!({
        "allowed_mentions": { "parse": [] },
        "embeds": [{
            "title": post.title,
            "description": post.code_block() + &link,
            "color": if post.is_urgent { RED } else { GREEN },
        }],
    })
}
