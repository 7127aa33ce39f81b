//! What a log format is, and what it has to work with. The formats themselves are in `formats/`.
//!
//! A [`LogFormat`] recognises a log by its [`Head`], and then reads it into an [`Output`]. Most
//! logs are tables, with one flow in each delimited row or JSON object. [`Table`] reads those, and
//! a product's [`Dialect`] only adds what its columns mean.
//!
//! Formats that are no tables make their flows with [`five_tuple`]. A line of a firewall is then
//! either a [`logged_packet`] or the report of a [`session`].

pub(super) mod five_tuple;
mod format;
mod head;
pub(super) mod json_document;
pub(super) mod json_text;
pub(super) mod logged_packet;
pub(super) mod outcome;
mod output;
mod row;
mod row_kinds;
mod row_parser;
mod samples;
pub(super) mod session;
mod table;

pub(super) use format::{AnyFormat, LogFormat, Recogniser, Refusal, recogniser};
pub(super) use head::{Head, LineVisitor};
pub(super) use output::{Fault, Output};
pub(super) use row::Row;
pub(super) use row_kinds::RowKinds;
pub(super) use table::{Dialect, Table};
