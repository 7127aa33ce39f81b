//! Sources of flows. A [`Flow`] means the same from every source.

mod container;
mod error;
mod feed;
mod flow;
mod merge;
mod options;
mod text;
mod time;

use std::path::Path;

pub use error::InputError;
pub(crate) use error::Reason;
pub(crate) use feed::{Feed, Tally};
pub use flow::Flow;
pub(crate) use flow::{Record, Vertex};
pub(crate) use merge::Reader;
pub(crate) use options::InputConfig;
pub(crate) use text::{ColumnSpec, TimeFormat, decode};
pub use time::Time;
pub(crate) use time::{Period, Zone};

/// Reads the flows of files, folders or `-` (standard input), detecting each format and merging
/// by time. A bad row or a damaged file is an `Err` item, and reading goes on after it.
///
/// # Errors
/// If a path cannot be opened.
pub fn read_flows<P: AsRef<Path>>(
    paths: &[P],
) -> Result<impl Iterator<Item = Result<Flow, InputError>> + use<P>, InputError> {
    let reader = Reader::open(paths, &InputConfig::default(), false)?;
    Ok(reader.map(|record| record.map(|record| record.flow)))
}
