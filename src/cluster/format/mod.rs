//! Stored format: a sensor's message, as it lies in a spool and on the topic.
//!
//! It is `SL`, a version byte, the sender's clock as eight little-endian bytes, and a zstd frame
//! with a checksum. The frame holds a [`Body`] in postcard's encoding. `v1` is frozen and only
//! read, and `v2` is written. It has other links, and after the body a list of sightings of host
//! names for each piece. Postcard has no field names and no optional fields, so any change needs a
//! new version.

pub(super) mod v1;
pub(super) mod v2;

use serde::{Deserialize, Serialize};

use crate::kafka::Name;

pub(super) const SIGNATURE: &[u8; 2] = b"SL";
/// Where the sender's clock stands, in microseconds since 1970.
pub(super) const CLOCK: std::ops::Range<usize> = 3..11;

/// `L` is a version's link. The fields are explained in `SensorMessage`.
#[derive(Serialize, Deserialize)]
pub(super) struct Body<L> {
    pub(super) segment: Name,
    pub(super) sensor: Option<Name>,
    pub(super) epoch: i64,
    pub(super) width: i64,
    pub(super) reached: Option<i64>,
    pub(super) pieces: Vec<Piece<L>>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Piece<L> {
    pub(super) slice: i64,
    pub(super) part: u32,
    pub(super) links: Vec<L>,
}
