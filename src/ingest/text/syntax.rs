//! The two ways in which a table's rows are written, and one splitter for both.

use super::columns::Naming;
use super::fields::{Fields, Splitter};
use super::json::JsonSplitter;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::ingest) enum Syntax {
    Delimited(u8),
    Json,
}

/// Cuts rows of either syntax into fields.
pub(in crate::ingest) enum RowSplitter {
    Delimited(Box<Splitter>),
    Json(Box<JsonSplitter>),
}

impl RowSplitter {
    pub(in crate::ingest) fn new(syntax: Syntax, naming: &Naming) -> Self {
        match syntax {
            Syntax::Delimited(delimiter) => Self::Delimited(Box::new(Splitter::new(delimiter))),
            Syntax::Json => Self::Json(Box::new(JsonSplitter::new(naming))),
        }
    }

    /// `None` if the line should be a JSON object, and is not.
    #[inline]
    pub(in crate::ingest) fn split<'a>(&'a mut self, line: &'a [u8]) -> Option<Fields<'a>> {
        match self {
            Self::Delimited(splitter) => Some(splitter.split(line)),
            Self::Json(splitter) => splitter.split(line),
        }
    }
}
