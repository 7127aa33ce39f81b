//! Sources of flows. A [`Flow`] means the same from every source.

mod cidr;
mod compression;
mod connections;
mod container;
mod error;
mod export;
mod feed;
mod flow;
mod frostt;
mod initiator;
mod live;
mod merge;
mod options;
mod packet;
pub(crate) mod protocol;
mod reader;
mod recent;
mod sort;
mod tally;
mod text;
mod time;

use std::path::Path;

pub(crate) use cidr::Cidr;
pub use error::InputError;
pub(crate) use error::Reason;
pub(crate) use export::ExportConfig;
pub(crate) use feed::Feed;
pub use flow::Flow;
pub(crate) use flow::{Record, Vertex, address_bits, address_order};
pub(crate) use frostt::{Modes, looks_like_frostt, read_frostt, read_list};
pub(crate) use live::{
    Batch, Bookmarks, Collect, LiveStats, SourceError, SourceState, Sources, SourcesConfig,
};
pub(crate) use options::InputConfig;
pub(crate) use reader::{Purpose, Reader};
pub(crate) use tally::Tally;
pub(crate) use text::{ColumnSpec, TimeFormat, decode};
pub use time::Time;
pub(crate) use time::{Period, Zone, as_micros};

/// Reads the flows of logs, packet captures, folders or `-` (standard input), detecting each
/// format and merging by time. A bad row or a damaged file is an `Err` item, and reading goes on
/// after it.
///
/// # Errors
/// If a path cannot be opened.
pub fn read_flows<P: AsRef<Path>>(
    paths: &[P],
) -> Result<impl Iterator<Item = Result<Flow, InputError>> + use<P>, InputError> {
    let reader = Reader::open(paths, &Default::default(), &Default::default(), Purpose::default())?;
    let records = std::iter::once_with(|| reader.addresses()).flatten();
    let is_comment = |error: &InputError| error.kind() == error::Kind::Row(Reason::Comment);
    let records = records.filter(move |record| !record.as_ref().is_err_and(is_comment));
    Ok(records.map(|record| record.map(|record| record.flow)))
}
