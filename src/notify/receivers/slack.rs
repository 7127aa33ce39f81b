//! Slack's incoming webhooks. All text goes in `plain_text` blocks, in which nothing is parsed.

use serde_json::{Value, json};

use crate::notify::chat::{Chat, Post};
use crate::notify::http::{Answer, HttpSettings};

pub(super) type Settings = HttpSettings;

pub(super) fn receiver(settings: &Settings) -> Result<Chat, String> {
    Ok(Chat { service: "Slack", endpoint: settings.endpoint()?, body, judge: Answer::judge })
}

fn body(post: &Post) -> Value {
    let block = |kind: &str, text: &str| json!({ "type": kind, "text": { "type": "plain_text", "text": text, "emoji": false } });
    let mut blocks =
        vec![block("header", &post.title), block("section", &post.paragraphs.join("\n"))];
    if let Some(link) = &post.link {
        let text = format!("<{}|{}>", link.replace('&', "&amp;"), Post::LINK_TEXT);
        let text = json!({ "type": "mrkdwn", "text": text, "verbatim": true });
        blocks.push(json!({ "type": "section", "text": text }));
    }
    // With blocks, `text` shows only in the notification.
    json!({ "text": post.title, "mrkdwn": false, "unfurl_links": false, "blocks": blocks })
}
