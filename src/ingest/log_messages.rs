//! JSON records that come one at a time. A topic can mix several formats, so each record's is
//! recognised by its keys.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use foldhash::HashMap;

use super::error::{InputError, Kind, quote};
use super::formats::{self, is_other_zeek_log};
use super::log::{AnyFormat, Head, Output, Refusal};
use super::names::in_other_row;
use super::options::InputConfig;
use super::text::columns::Titles;
use super::text::json;
use super::text::lines::LONGEST_LINE;
use crate::model::{Reason, Record};

/// Sets of keys whose format is remembered, and the most keys in one.
const MAX_KINDS: usize = 256;
const MAX_KEYS: usize = 256;

pub(super) struct Messages {
    input: InputConfig,
    formats: HashMap<Titles, Box<dyn AnyFormat>>,
    has_interim_rows: Arc<AtomicBool>,
    out: Output,
}

/// Zeek's Kafka writer can wrap each record in the name of its log.
fn unwrap_tag(payload: &[u8]) -> Option<&[u8]> {
    let inner = payload.trim_ascii().strip_suffix(b"}")?;
    Some(inner[memchr::memchr(b':', inner)? + 1..].trim_ascii())
        .filter(|inner| inner.starts_with(b"{"))
}

impl Messages {
    pub(super) fn new(input: &InputConfig) -> Self {
        let mut out = Output::new("");
        out.line = 1;
        Self {
            input: input.clone(),
            formats: HashMap::default(),
            has_interim_rows: Arc::default(),
            out,
        }
    }

    /// The flows of one message. `place` names it in an error.
    pub(super) fn read(
        &mut self,
        place: impl Fn() -> String,
        payload: &[u8],
    ) -> impl Iterator<Item = Result<Record, InputError>> {
        if let Err(error) = self.parse(payload) {
            self.out.items.push_back(Err(error));
        }
        self.out.items.drain(..).map(move |item| item.map_err(|error| error.at(&place())))
    }

    fn read_names(&mut self, object: &[u8]) {
        if self.input.reads_names {
            self.out.items.extend(in_other_row(object, &self.input.timezone.0).into_iter().map(Ok));
        }
    }

    fn parse(&mut self, payload: &[u8]) -> Result<(), InputError> {
        let refuse = |reason, cause: &str| InputError::new(Kind::Row(reason), "", None, cause);
        let plainly =
            |reason: Reason| refuse(reason, &format!("{}: {}", reason.meaning(), quote(payload)));
        if payload.len() > LONGEST_LINE {
            return Err(plainly(Reason::LineTooLong));
        }
        let keys_of = |object| json::keys(object).ok_or_else(|| plainly(Reason::BadJson));
        let mut object = payload;
        let mut keys = keys_of(payload)?;
        if let Some(inner) = unwrap_tag(payload).filter(|_| keys.iter().count() == 1) {
            if !keys.has("conn") {
                self.read_names(inner);
                return Err(plainly(Reason::NotIp));
            }
            object = inner;
            keys = keys_of(inner)?;
        }
        if self.input.columns.is_none() && is_other_zeek_log(&keys) {
            self.read_names(object);
            return Err(plainly(Reason::NotIp));
        }
        if let Some(format) = self.formats.get_mut(&keys) {
            format.read_line(object, &mut self.out);
            return Ok(());
        }
        let mut head = Head::new(object, true, &self.input);
        // A message is one record, even if it is spread over several lines.
        head.lines = vec![object];
        head.has_interim_rows = Arc::clone(&self.has_interim_rows);
        let mut format = formats::recognise(&head).map_err(|refusal| match refusal {
            Refusal::Unsupported(cause) => refuse(Reason::MissingField, &cause),
            Refusal::Ambiguous(cause) => refuse(Reason::BadTime, &cause),
            Refusal::TooEarly => plainly(Reason::MissingField),
        })?;
        format.read_line(object, &mut self.out);
        // A bad record must not settle how the sound ones after it are read.
        let is_sound = self.out.items.iter().any(Result::is_ok);
        if is_sound && self.formats.len() < MAX_KINDS && keys.iter().count() <= MAX_KEYS {
            self.formats.insert(keys, format);
        }
        Ok(())
    }
}
