//! Stored format: events that have not been delivered yet, and what has been paged for.

use std::sync::Arc;

use super::incidents::Severity;
use crate::state::Rows;
use crate::state::declare::records;
use crate::{notify, present};

records! {
    struct Unwritten<'a> for notify::Unwritten {
        /// The serial number of the first line.
        first: u64,
        lines: Rows<'a, Arc<str>>,
    }

    /// The labels under which an open alert pages.
    struct Headline for present::Headline {
        id: String,
        kind: String,
        severity: Severity,
        direction: String,
        hubs: String,
        summary: String,
        is_withheld: bool,
    }
}
