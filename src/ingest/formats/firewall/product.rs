//! The trait that each firewall implements.

use super::calendar::Calendar;
use crate::ingest::log::Fault;
use crate::ingest::log::five_tuple::Cells;
use crate::model::{Observer, Record, Scope, Time};

pub(super) trait Firewall: Send {
    /// `None` if the line is another program's.
    fn read(
        &mut self,
        line: &[u8],
        calendar: &mut Calendar,
        cells: &mut Cells,
    ) -> Option<Result<Entry, Fault>>;
}

/// What one line of a firewall says.
pub(in crate::ingest) struct Entry {
    pub(in crate::ingest) record: Record,
    /// When the line was written, by the firewall's clock.
    pub(in crate::ingest) written: Time,
    pub(in crate::ingest) device: Observer,
}

impl Entry {
    /// `device` is the firewall's name or serial number, or empty.
    pub(super) fn new(mut record: Record, written: Time, device: &[u8]) -> Self {
        let device = Observer::named(device);
        // A packet that one firewall passes may be blocked by the next, which is no mere repeat.
        if record.seen.scope == Scope::Report {
            record.seen.observer = device;
        }
        Self { record, written, device }
    }
}
