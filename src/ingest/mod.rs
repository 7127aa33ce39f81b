//! Sources of flows. A [`Flow`] means the same from every source.

mod compression;
mod container;
mod error;
mod export;
mod export_options;
mod feed;
mod flow_table;
mod formats;
mod frostt;
mod lists;
mod live;
mod log;
mod log_file;
#[cfg(feature = "kafka")]
mod log_messages;
mod merge;
mod names;
mod options;
mod packet;
mod reader;
mod recent;
mod running_at_start;
mod sort;
mod spill;
mod stage;
mod text;
mod vertex;

use std::path::Path;

pub use error::InputError;
pub(crate) use export_options::ExportConfig;
pub(crate) use feed::Feed;
pub(crate) use frostt::{Modes, looks_like_frostt, read_frostt, read_list};
pub(crate) use lists::read_threat_list;
#[cfg(any(test, fuzzing))]
pub(crate) use live::frame_syslog;
pub(crate) use live::{
    Batch, Bookmarks, Collect, Reached, SourceError, Sources, SourcesConfig, Timing,
};
pub(crate) use options::InputConfig;
pub(crate) use reader::{ReadOptions, Reader};
pub(crate) use stage::Chunk;
pub(crate) use text::{ColumnSpec, TimeFormat};
pub(crate) use vertex::Vertex;

use self::error::Kind;
use crate::model::Reason;
pub use crate::model::{Flow, Outcome, Time};

/// The parts of [`Bookmarks`], for the saved state.
pub(crate) mod saved {
    pub(crate) use super::export::{Domain, DomainId, Sampled, Template, Templates};
    pub(crate) use super::live::{Place, Position, Written};
    pub(crate) use super::text::DateOrder;
}

/// Reads the flows of logs, packet captures, folders or `-` (standard input), detecting each
/// format and merging by time. A bad row or a damaged file is an `Err` item, and reading goes on
/// after it. An optional field that cannot be read is unknown.
///
/// # Errors
/// If a path cannot be opened.
pub fn read_flows<P: AsRef<Path>>(
    paths: &[P],
) -> Result<impl Iterator<Item = Result<Flow, InputError>> + use<P>, InputError> {
    let reader =
        Reader::open(paths, &Default::default(), &Default::default(), ReadOptions::default())?;
    let records = std::iter::once_with(|| stage::one_by_one(reader.addresses())).flatten();
    let is_remark = |error: &InputError| {
        matches!(error.kind(), Kind::Row(Reason::Comment) | Kind::Cell | Kind::Notice)
    };
    let records = records.filter(move |record| !record.as_ref().is_err_and(is_remark));
    Ok(records.map(|record| record.map(|record| record.flow)))
}
