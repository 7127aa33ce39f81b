//! What all chat services share: the wording of one event or of a digest, and the pace.
//!
//! A service's own file only lays a [`Post`] out in that service's JSON.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::time::Duration;

use serde_json::Value;

use super::http::{Answer, Endpoint};
use super::message::{Message, Stage};
use super::receiver::{Failure, Pace, Receiver};
use crate::model::machine_name;
use crate::present::{clipped, inert};

/// Slack and Google Chat take one message a second, and Teams two. Discord publishes no figure.
const GAP: Duration = Duration::from_secs(2);
/// These keep a post within the tightest limits, which are Slack's: 150 characters in a header,
/// and 3,000 in a section.
const LONGEST_TITLE: usize = 150;
const LONGEST_PARAGRAPH: usize = 1400;
const LONGEST_DIGEST_ENTRY: usize = 330;
const DIGEST_ENTRIES: usize = 8;
const LONGEST_LINK: usize = 1000;

/// A message for people. Its title and paragraphs are inert, and each is one line.
pub(super) struct Post {
    pub(super) title: String,
    pub(super) paragraphs: Vec<String>,
    pub(super) link: Option<String>,
    /// Whether it tells of anything that is still going on.
    pub(super) is_urgent: bool,
}

impl Post {
    /// What a link to the page is called.
    pub(super) const LINK_TEXT: &str = "Open in Salient";

    fn new(title: &str, paragraphs: Vec<String>, link: &str, leading: &Message) -> Self {
        Self {
            title: clipped(&inert(title), LONGEST_TITLE),
            paragraphs,
            link: (1..=LONGEST_LINK).contains(&link.len()).then(|| link.to_owned()),
            is_urgent: leading.stage() == Stage::Active,
        }
    }

    fn single(message: &Message) -> Self {
        let details = format!("{} Seen by {}.", message.details(), machine_name());
        let paragraphs =
            [&message.summary, &details].map(|text| clipped(&inert(text), LONGEST_PARAGRAPH));
        Self::new(&message.title(), paragraphs.into(), &message.url, message)
    }

    /// Counts all the events, and lists the alerts and faults that matter most, as they stand now.
    fn digest(messages: &[Message]) -> Option<Self> {
        let mut counts = BTreeMap::<&str, usize>::new();
        let mut latest = BTreeMap::new();
        for message in messages {
            *counts.entry(&message.event).or_default() += 1;
            latest.insert((&message.segment, &message.id), message);
        }
        let mut latest: Vec<&Message> = latest.into_values().collect();
        latest.sort_by_key(|message| Reverse((message.stage(), message.rank())));

        let entry = |message: &&Message| {
            let text = format!("{}. {}", message.title(), message.summary);
            clipped(&inert(&text), LONGEST_DIGEST_ENTRY)
        };
        let mut paragraphs: Vec<String> = latest.iter().take(DIGEST_ENTRIES).map(entry).collect();
        if latest.len() > DIGEST_ENTRIES {
            paragraphs.push(format!("And {} more.", latest.len() - DIGEST_ENTRIES));
        }
        let counts: Vec<String> =
            counts.iter().map(|(event, count)| format!("{count} {event}")).collect();
        let title = format!("{} events: {}", messages.len(), counts.join(", "));
        let leading = latest.first()?;
        let home = leading.url.split('#').next().unwrap_or_default();
        Some(Self::new(&title, paragraphs, home, leading))
    }

    /// The paragraphs as code, in which Markdown makes no link or emoji of a bare name.
    pub(super) fn code_block(&self) -> String {
        format!("```\n{}\n```", self.paragraphs.join("\n"))
    }
}

pub(super) struct Chat {
    pub(super) service: &'static str,
    pub(super) endpoint: Endpoint,
    pub(super) body: fn(&Post) -> Value,
    /// Decides whether the service took a post.
    pub(super) judge: fn(Answer) -> Result<String, Failure>,
}

impl Receiver for Chat {
    fn describe(&self) -> String {
        format!("{} at {}", self.service, self.endpoint.origin())
    }

    fn pace(&self) -> Pace {
        Pace { gap: GAP, takes_digests: true }
    }

    fn send(&mut self, lines: &str) -> Result<String, Failure> {
        let messages = lines.lines().map(Message::parse).collect::<Result<Vec<_>, _>>()?;
        let post = match &messages[..] {
            [message] => Some(Post::single(message)),
            several => Post::digest(several),
        };
        let Some(post) = post else { return Ok(String::new()) };
        (self.judge)(self.endpoint.post(&(self.body)(&post).to_string())?)
    }
}
