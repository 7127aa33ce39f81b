//! Stored format: the slices that are still open. The window of closed ones is in `frozen`.

use std::collections::BTreeMap;
use std::net::IpAddr;

use super::links::{Link, Sample};
use super::names::WaitingNames;
use crate::slice;
use crate::state::Rows;
use crate::state::declare::records;

records! {
    struct Slicer<'a> for slice::Slicer {
        watermark: i64,
        open: BTreeMap<i64, Pending<'a>>,
        open_pairs: usize,
        renumbering: i64,
        last_number: Option<i64>,
        #[serde(default)]
        names: WaitingNames,
    } onto Self::default();

    struct Pending<'a> for slice::Pending {
        slice: OpenSlice<'a>,
        first: i64,
        last: i64,
    } with { touched: 0 }

    struct OpenSlice<'a> for slice::OpenSlice {
        links: Rows<'a, Link>,
        samples: Rows<'a, ChainedSample>,
        /// The place of a link, and a port of it beyond the listed ones.
        further_ports: Rows<'a, (u32, u16)>,
        records: u64,
        crowded: [Vec<IpAddr>; 2],
        is_saturated: bool,
    } onto Self::default();

    struct ChainedSample for slice::ChainedSample {
        sample: Sample,
        previous: u32,
    }
}
