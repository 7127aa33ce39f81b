//! Stored format: events that have not been delivered yet.

use std::sync::Arc;

use crate::notify;
use crate::state::Rows;
use crate::state::declare::records;

records! {
    struct Unwritten<'a> for notify::Unwritten {
        /// The serial number of the first line.
        first: u64,
        lines: Rows<'a, Arc<str>>,
    }
}
