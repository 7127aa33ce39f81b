//! JSON objects as typed structs, for formats that are nested more deeply than a table's rows.

use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use super::output::Fault;
use crate::ingest::text::json;
use crate::model::Reason;

/// A string or a number as it is written, without quotes. Empty if it is null or missing.
#[derive(Clone, Copy, Default)]
pub(in crate::ingest) struct Text<'a>(pub(in crate::ingest) &'a [u8]);

impl<'de: 'a, 'a> Deserialize<'de> for Text<'a> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = Option::<&RawValue>::deserialize(deserializer)?.map_or("", RawValue::get);
        Ok(Self(text.trim_matches('"').as_bytes()))
    }
}

/// The object on a line.
pub(in crate::ingest) fn parse<'a, T: Deserialize<'a>>(line: &'a [u8]) -> Result<T, Fault> {
    let object = json::object(line).filter(|object| !json::is_too_deep(object));
    let parsed = object.and_then(|object| serde_json::from_slice(object).ok());
    parsed.ok_or_else(|| Fault::new(Reason::BadJson, "row", line))
}
