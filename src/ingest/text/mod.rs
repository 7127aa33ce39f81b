//! The parts from which readers of text are built. None of them knows a particular product.
//!
//! [`lines`] cuts a stream into lines. [`fields`] cuts a delimited line into fields, and [`json`]
//! does the same for an object. [`columns`] says which field holds what, and [`layout`] finds that
//! out from a file's first lines. [`values`] and [`timestamps`] read the text of one field.

pub(super) mod columns;
pub(super) mod fields;
mod guess;
pub(super) mod json;
pub(super) mod layout;
pub(super) mod lines;
mod names;
mod syntax;
mod time_minute;
pub(super) mod time_numbers;
mod time_spellings;
pub(super) mod timestamps;
mod titles;
pub(super) mod values;

pub(crate) use columns::ColumnSpec;
pub(crate) use timestamps::DateOrder;
pub(crate) use timestamps::TimeFormat;
