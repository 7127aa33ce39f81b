//! The beginning of a log, by which its format is recognised.

use std::cell::{Cell, OnceCell, RefCell};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::output::{Fault, Output};
use crate::ingest::export_options::ExportConfig;
use crate::ingest::options::InputConfig;
use crate::ingest::text::DateOrder;
use crate::ingest::text::layout::Layouts;
use crate::ingest::text::lines::split_lines;
use crate::model::Time;

/// Is shown one line after another, until it breaks off.
pub(in crate::ingest) type LineVisitor<'a> = dyn FnMut(&[u8]) -> ControlFlow<()> + 'a;
type Search<'a> = Box<dyn FnMut(&mut LineVisitor<'_>) + 'a>;

pub(in crate::ingest) struct Head<'a> {
    /// The path of the log. Empty on a topic.
    pub(in crate::ingest) name: &'a str,
    /// When the file was last written. `None` for a pipe, an archive's member, or a log still growing.
    pub(in crate::ingest) modified: Option<Time>,
    /// The first bytes, decompressed: 256 KiB or more of a file, and 32 KiB or more of a pipe.
    pub(in crate::ingest) bytes: &'a [u8],
    /// The whole lines among them, without their line ends.
    pub(in crate::ingest) lines: Vec<&'a [u8]>,
    /// The last lines so far of a log that is followed.
    pub(in crate::ingest) tail: Vec<&'a [u8]>,
    pub(in crate::ingest) config: &'a InputConfig,
    /// The sampling rates and limits for a file of flow export, if any are set.
    pub(in crate::ingest) export: Option<&'a ExportConfig>,
    pub(in crate::ingest) is_pipe: bool,
    /// Whether more is still being written.
    pub(in crate::ingest) is_growing: bool,
    /// Whether the ends of a flow are any text, as with `--labels`, and not addresses.
    pub(in crate::ingest) has_names: bool,
    pub(in crate::ingest) keeps_labels: bool,
    /// The order of day and month in the logs read before this one, if they agree.
    pub(in crate::ingest) usual_date_order: Option<DateOrder>,
    /// The order that the format took for this log, which it leaves here for later ones.
    pub(in crate::ingest) date_order: Cell<Option<DateOrder>>,
    /// Whether any log of the same input reports on connections that are still open.
    pub(in crate::ingest) has_interim_rows: Arc<AtomicBool>,
    notices: RefCell<Vec<String>>,
    search: RefCell<Option<Search<'a>>>,
    layouts: OnceCell<Layouts<'a>>,
}

impl<'a> Head<'a> {
    /// `is_whole` says that `bytes` do not end in the middle of a line.
    pub(in crate::ingest) fn new(bytes: &'a [u8], is_whole: bool, config: &'a InputConfig) -> Self {
        Self {
            name: "",
            modified: None,
            bytes,
            lines: split_lines(bytes, is_whole).collect(),
            tail: Vec::new(),
            config,
            export: None,
            is_pipe: false,
            is_growing: false,
            has_names: false,
            keeps_labels: false,
            usual_date_order: None,
            date_order: Cell::new(None),
            has_interim_rows: Arc::default(),
            notices: RefCell::default(),
            search: RefCell::new(None),
            layouts: OnceCell::new(),
        }
    }

    /// Tells the user what was guessed about the log.
    pub(in crate::ingest) fn notice(&self, text: &str) {
        self.notices.borrow_mut().push(text.to_owned());
    }

    pub(in crate::ingest) fn report_notices(&self, out: &mut Output) {
        self.notices.take().iter().for_each(|text| out.skip(Fault::notice(text)));
    }

    /// Lets `recognise` look at the same log with other `bytes`, which are whole lines.
    pub(in crate::ingest) fn as_rewritten<T>(
        &self,
        bytes: &[u8],
        recognise: impl FnOnce(&Head<'_>) -> T,
    ) -> T {
        let mut head = Head::new(bytes, true, self.config);
        head.name = self.name;
        head.modified = self.modified;
        head.is_pipe = self.is_pipe;
        head.is_growing = self.is_growing;
        head.has_names = self.has_names;
        head.keeps_labels = self.keeps_labels;
        head.usual_date_order = self.usual_date_order;
        let result = recognise(&head);
        self.date_order.set(head.date_order.get());
        self.notices.borrow_mut().extend(head.notices.take());
        result
    }

    /// Sets how [`Self::search`] gets at the rest of the log.
    pub(in crate::ingest) fn set_search(&mut self, search: impl FnMut(&mut LineVisitor<'_>) + 'a) {
        self.search = RefCell::new(Some(Box::new(search)));
    }

    /// Shows `visit` the log from its first line: all of a file, and the first 16 MiB of a pipe.
    /// It is slow, and meant for what the head leaves open.
    pub(in crate::ingest) fn search(&self, visit: &mut LineVisitor<'_>) {
        if let Some(search) = self.search.borrow_mut().as_mut() {
            search(visit);
        }
    }

    /// The ways in which the first lines can be read as a table.
    pub(in crate::ingest) fn layouts(&self) -> &Layouts<'a> {
        let spec = self.config.columns.as_ref();
        self.layouts.get_or_init(|| Layouts::new(&self.lines, spec, !self.has_names))
    }
}
