//! Microsoft Teams, through a workflow's webhook or an older connector. A post is an Adaptive
//! Card whose text is all in `TextRun`s, which take no Markdown.

use serde_json::{Value, json};
use ureq::http::StatusCode;

use crate::notify::chat::{Chat, Post};
use crate::notify::http::{Answer, HttpSettings};
use crate::notify::receiver::Failure;

pub(super) type Settings = HttpSettings;

pub(super) fn receiver(settings: &Settings) -> Result<Chat, String> {
    Ok(Chat { service: "Teams", endpoint: settings.endpoint()?, body, judge })
}

fn body(post: &Post) -> Value {
    let colour = if post.is_urgent { "Attention" } else { "Good" };
    let title =
        json!({ "type": "TextRun", "text": post.title, "weight": "Bolder", "color": colour });
    let paragraphs = post.paragraphs.iter().map(|text| json!({ "type": "TextRun", "text": text }));
    let block = |run| json!({ "type": "RichTextBlock", "inlines": [run] });
    let action = |link| json!({ "type": "Action.OpenUrl", "title": Post::LINK_TEXT, "url": link });
    json!({
        "type": "message",
        "attachments": [{
            "contentType": "application/vnd.microsoft.card.adaptive",
            "contentUrl": null,
            "content": {
                "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
                "type": "AdaptiveCard",
                "version": "1.2",
                "body": Vec::from_iter([title].into_iter().chain(paragraphs).map(block)),
                "actions": Vec::from_iter(post.link.iter().map(action)),
            },
        }],
    })
}

/// A connector answers 200 even when Teams has refused, and gives the real status in the body.
fn judge(mut answer: Answer) -> Result<String, Failure> {
    let inner = answer.text.split_once("returned HTTP error ").and_then(|(_, rest)| rest.get(..3));
    if let Some(status) = inner.and_then(|digits| digits.parse::<StatusCode>().ok()) {
        answer.status = status;
    }
    answer.judge()
}
