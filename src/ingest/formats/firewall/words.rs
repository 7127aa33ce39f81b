//! Small tools for cutting a firewall's message.

use crate::model::protocol::{ACK, FIN, PSH, RST, SYN};

/// Where `mark` first stands in `text`.
pub(super) fn find(text: &[u8], mark: &str) -> Option<usize> {
    memchr::memmem::find(text, mark.as_bytes())
}

/// What stands before the first `separator`, and what after. The latter is empty without one.
pub(super) fn cut(text: &[u8], separator: u8) -> (&[u8], &[u8]) {
    memchr::memchr(separator, text).map_or((text, &[]), |at| (&text[..at], &text[at + 1..]))
}

/// The beginning of the word that holds the byte at `position`.
pub(super) fn word_start(text: &[u8], position: usize) -> usize {
    text[..position].iter().rposition(|byte| b" \t>".contains(byte)).map_or(0, |at| at + 1)
}

pub(super) fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

/// The TCP flags of a message that `has` them as words.
pub(super) fn flags_named(has: impl Fn(&str) -> bool) -> u8 {
    let flags = [("FIN", FIN), ("SYN", SYN), ("RST", RST), ("PSH", PSH), ("ACK", ACK)];
    flags.iter().filter(|(name, _)| has(name)).map(|(_, flag)| flag).sum()
}

/// The keys and values of a message.
pub(super) struct Pairs<'a>(Vec<(&'a [u8], &'a [u8])>);

impl<'a> Pairs<'a> {
    /// The value of the first pair with this key, or empty.
    pub(super) fn get(&self, key: &str) -> &'a [u8] {
        self.0.iter().find(|(own, _)| *own == key.as_bytes()).map_or(&[], |(_, value)| value)
    }

    /// The first of these keys that has a value.
    pub(super) fn any(&self, keys: &[&str]) -> &'a [u8] {
        keys.iter().map(|key| self.get(key)).find(|value| !value.is_empty()).unwrap_or_default()
    }

    pub(super) fn has(&self, key: &str) -> bool {
        self.0.iter().any(|(own, _)| *own == key.as_bytes())
    }

    /// From words like `key=value`. Any other word is a key without a value.
    pub(super) fn of_words(text: &'a [u8]) -> Self {
        words(text).map(|word| cut(word, b'=')).collect()
    }
}

impl<'a> FromIterator<(&'a [u8], &'a [u8])> for Pairs<'a> {
    fn from_iter<I: IntoIterator<Item = (&'a [u8], &'a [u8])>>(pairs: I) -> Self {
        Self(Vec::from_iter(pairs))
    }
}
