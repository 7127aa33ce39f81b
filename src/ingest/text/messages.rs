//! JSON records that come one at a time. A topic can mix several kinds, so each is told by its keys.

use foldhash::HashMap;

use super::dialect::is_other_zeek_log;
use super::format::Format;
use super::json;
use super::lines::LONGEST_LINE;
use crate::ingest::error::{InputError, Kind, quote};
use crate::ingest::options::InputConfig;
use crate::model::{Reason, Record};

/// Sets of keys whose format is remembered, and the most keys in one.
const MAX_KINDS: usize = 256;
const MAX_KEYS: usize = 256;

pub(in crate::ingest) struct Messages {
    input: InputConfig,
    formats: HashMap<Vec<String>, Format>,
}

/// Zeek's Kafka writer can wrap each record in the name of its log.
fn unwrap_tag(payload: &[u8]) -> Option<&[u8]> {
    let inner = payload.trim_ascii().strip_suffix(b"}")?;
    Some(inner[memchr::memchr(b':', inner)? + 1..].trim_ascii())
        .filter(|inner| inner.starts_with(b"{"))
}

impl Messages {
    pub(in crate::ingest) fn new(input: &InputConfig) -> Self {
        Self { input: input.clone(), formats: HashMap::default() }
    }

    /// `place` names the message in an error.
    pub(in crate::ingest) fn read(
        &mut self,
        place: impl Fn() -> String,
        payload: &[u8],
    ) -> Result<Record, InputError> {
        let refuse =
            |reason: Reason, cause: &str| InputError::new(Kind::Row(reason), &place(), None, cause);
        let plainly =
            |reason: Reason| refuse(reason, &format!("{}: {}", reason.meaning(), quote(payload)));
        if payload.len() > LONGEST_LINE {
            return Err(plainly(Reason::LineTooLong));
        }
        let keys_of = |object| json::keys(object).ok_or_else(|| plainly(Reason::BadJson));
        let (mut object, mut keys) = (payload, keys_of(payload)?);
        if let ([log], Some(inner)) = (&keys[..], unwrap_tag(payload)) {
            if log != "conn" {
                return Err(plainly(Reason::NotIp));
            }
            (object, keys) = (inner, keys_of(inner)?);
        }
        if self.input.columns.is_none() && is_other_zeek_log(&keys) {
            return Err(plainly(Reason::NotIp));
        }
        let read = |format: &mut Format| match format.read("", 1, object) {
            Some(Ok(record)) => Ok(record),
            Some(Err(error)) => Err(error.at(&place())),
            None => Err(plainly(Reason::BadJson)),
        };
        if let Some(format) = self.formats.get_mut(&keys) {
            return read(format);
        }
        let unsettled = Format::detect(&[object], &self.input, true)
            .map_err(|cause| refuse(Reason::MissingField, &cause))?;
        let times = unsettled
            .times(&self.input, None)
            .map_err(|ambiguous| refuse(Reason::BadTime, &ambiguous.0))?;
        let mut format = unsettled.settle(times, &self.input, false);
        // A bad record must not settle how the sound ones after it are read.
        let record = read(&mut format)?;
        if self.formats.len() < MAX_KINDS && keys.len() <= MAX_KEYS {
            self.formats.insert(keys, format);
        }
        Ok(record)
    }
}
