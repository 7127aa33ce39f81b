//! Delimited text: one record on each line, with or without a header.

mod columns;
mod fields;
mod layout;
mod lines;
mod reader;
mod timestamps;
mod values;

pub(crate) use columns::ColumnSpec;
pub(crate) use lines::decode;
pub(super) use reader::TextReader;
pub(crate) use timestamps::TimeFormat;
pub(super) use timestamps::by_iso;
pub(super) use values::parse_endpoint;
