//! Logs: delimited text or JSON, one record on each line.

mod columns;
mod dialect;
mod fields;
mod format;
mod json;
mod layout;
mod lines;
#[cfg(feature = "kafka")]
mod messages;
mod reader;
mod row;
mod timestamps;
mod values;

pub(crate) use columns::ColumnSpec;
pub(super) use format::Format;
pub(super) use lines::{LONGEST_LINE, Line, Lines};
#[cfg(feature = "kafka")]
pub(super) use messages::Messages;
pub(super) use reader::{Shared, TextReader};
pub(crate) use timestamps::DateOrder;
pub(crate) use timestamps::TimeFormat;
pub(super) use values::{parse_endpoint, parse_weight};
