//! Cuts a TCP stream into syslog messages, in both ways of RFC 6587: a message either follows its
//! length, or ends with its line.

use crate::ingest::log::Fault;
use crate::ingest::text::lines::LONGEST_LINE;
use crate::model::Reason;

const LONGEST_LENGTH: usize = 10;

#[derive(Default)]
pub(super) struct Framer {
    /// What has come of the next message.
    unread: Vec<u8>,
    /// How much of that is known to hold no end of a line.
    searched: usize,
    discard: Discard,
}

/// What is still to come of a message that is too long.
#[derive(Default)]
enum Discard {
    #[default]
    Nothing,
    Bytes(usize),
    RestOfLine,
}

impl Framer {
    pub(super) fn feed(&mut self, bytes: &[u8], take: &mut impl FnMut(Result<&[u8], Fault>)) {
        let mut unread = std::mem::take(&mut self.unread);
        unread.extend_from_slice(bytes);
        let mut used = 0;
        while let Some(length) = self.next(&unread[used..], take) {
            used += length;
            self.searched = 0;
        }
        unread.drain(..used);
        self.unread = unread;
    }

    /// At the end of the stream, a last line needs no line end.
    pub(super) fn finish(self, take: &mut impl FnMut(Result<&[u8], Fault>)) {
        match counted(&self.unread) {
            Some(_) => take(Err(Fault::new(Reason::MissingField, "the end", &self.unread))),
            None if self.unread.is_empty() => {}
            None => take(Ok(&self.unread)),
        }
    }

    /// Takes the first message of `rest`, and returns the bytes used. `None` if more must come first.
    fn next(&mut self, rest: &[u8], take: &mut impl FnMut(Result<&[u8], Fault>)) -> Option<usize> {
        if rest.is_empty() {
            return None;
        }
        let too_long = || Err(Fault::new(Reason::LineTooLong, "message", rest));
        if let Discard::Bytes(left) = self.discard {
            let used = left.min(rest.len());
            self.discard =
                if used == left { Discard::Nothing } else { Discard::Bytes(left - used) };
            return Some(used);
        }
        if let (Discard::Nothing, Some(Counted { start, length })) = (&self.discard, counted(rest))
        {
            if length > LONGEST_LINE {
                take(too_long());
                self.discard = Discard::Bytes(length);
                return Some(start);
            }
            take(Ok(rest.get(start..start + length)?));
            return Some(start + length);
        }
        let end = memchr::memchr2(b'\n', 0, &rest[self.searched..]).map(|at| self.searched + at);
        let length = end.unwrap_or(rest.len());
        match self.discard {
            Discard::RestOfLine => {}
            _ if length > LONGEST_LINE => take(too_long()),
            _ if end.is_some() => take(Ok(&rest[..length])),
            _ => {
                self.searched = length;
                return None;
            }
        }
        self.discard = if end.is_some() { Discard::Nothing } else { Discard::RestOfLine };
        Some(end.map_or(length, |end| end + 1))
    }
}

/// The messages of a stream that comes in pieces of `size` bytes, with `None` for each fault.
#[cfg(any(test, fuzzing))]
pub(crate) fn frame_syslog(stream: &[u8], size: usize) -> Vec<Option<Vec<u8>>> {
    let mut messages = Vec::new();
    let mut take = |message: Result<&[u8], Fault>| messages.push(message.ok().map(<[u8]>::to_vec));
    let mut framer = Framer::default();
    stream.chunks(size).for_each(|piece| framer.feed(piece, &mut take));
    framer.finish(&mut take);
    messages
}

/// Where a message that follows its length lies.
struct Counted {
    start: usize,
    length: usize,
}

/// A line may begin with a number too, but no priority follows that.
fn counted(bytes: &[u8]) -> Option<Counted> {
    let digits = bytes.iter().take(LONGEST_LENGTH).take_while(|byte| byte.is_ascii_digit()).count();
    let length = str::from_utf8(&bytes[..digits]).ok()?.parse().ok()?;
    bytes[digits..].starts_with(b" <").then_some(Counted { start: digits + 1, length })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn messages(stream: &[u8], piece: usize) -> Vec<Option<String>> {
        let (mut framer, mut found) = (Framer::default(), Vec::new());
        let mut take = |message: Result<&[u8], Fault>| {
            found.push(message.ok().map(|text| String::from_utf8_lossy(text).into()))
        };
        stream.chunks(piece).for_each(|bytes| framer.feed(bytes, &mut take));
        framer.finish(&mut take);
        found
    }

    #[test]
    fn both_framings_mix_wherever_the_stream_is_cut() {
        let stream = b"<1>a\n7 <2>b\nc 5,,,d\x004 <3>e12 drops\n<4>f";
        let wanted = ["<1>a", "<2>b\nc ", "5,,,d", "<3>e", "12 drops", "<4>f"]
            .map(|text| Some(text.to_owned()));
        (1..=stream.len()).for_each(|piece| assert_eq!(messages(stream, piece), wanted));
    }

    #[test]
    fn message_that_is_too_long_or_cut_short_costs_only_itself() {
        let long = format!("<1>{}", "x".repeat(2 * LONGEST_LINE));
        let stream = format!("{long}\n<2>a\n{} {long}<3>b\n9 <4>c", long.len());
        let wanted = [None, Some("<2>a".to_owned()), None, Some("<3>b".to_owned()), None];
        assert_eq!(messages(stream.as_bytes(), 60_000), wanted);
    }
}
