//! Google Chat's incoming webhooks, which refuse any field that they do not know.

use serde_json::{Value, json};

use crate::notify::chat::{Chat, Post};
use crate::notify::http::{Answer, HttpSettings};

pub(super) type Settings = HttpSettings;

pub(super) fn receiver(settings: &Settings) -> Result<Chat, String> {
    Ok(Chat { service: "Google Chat", endpoint: settings.endpoint()?, body, judge: Answer::judge })
}

fn body(post: &Post) -> Value {
    let link = post.link.as_ref().map(|link| format!("\n<{link}|{}>", Post::LINK_TEXT));
    json!({ "text": format!("*{}*\n{}{}", post.title, post.code_block(), link.unwrap_or_default()) })
}
