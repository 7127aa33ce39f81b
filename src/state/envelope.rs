//! The frame around a state: a signature, the format version, the body, and a CRC-32 of all three.
//! Numbers are little-endian. Every version keeps this frame.

use std::io;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Load, v1, v2};

const SIGNATURE: &[u8; 8] = b"SALIENT\n";
/// The version that is written.
pub(crate) const VERSION: u32 = 2;

/// The record at the top of a state.
pub(crate) trait Body: DeserializeOwned + Load<Self::V1> {
    /// What stood in its place in version 1.
    type V1: DeserializeOwned;
}

impl<'a> Body for v2::Daemon<'a> {
    type V1 = v1::Daemon<'a>;
}

#[cfg(feature = "kafka")]
impl<'a> Body for v2::Partition<'a> {
    type V1 = v1::Partition<'a>;
}

/// A state in the current version's records.
pub(crate) struct Opened<T> {
    pub(crate) body: T,
    /// The version in which it was stored.
    pub(crate) version: u32,
}

/// Why a state cannot be used. Each message follows the name of the state.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Unopened {
    #[error(
        "has format version {0}, from a newer Salient; this one reads up to version {VERSION}. Upgrade"
    )]
    Newer(u32),
    /// The bytes are not those that were written.
    #[error("is damaged: {0}")]
    Damaged(String),
    /// The bytes are those that were written, so the fault is in this program.
    #[error(
        "is intact, but this Salient cannot read it (format version {version}: {cause}). That is a bug \
         in Salient; please report it. Nothing has been changed. Run the release that saved it"
    )]
    Unreadable { version: u32, cause: String },
}

/// All but the checksum, which [`seal`] can add on another thread.
pub(crate) fn encode(body: &impl Serialize) -> io::Result<Vec<u8>> {
    let mut bytes = [&SIGNATURE[..], &VERSION.to_le_bytes()].concat();
    rmp_serde::encode::write(&mut bytes, body).map_err(io::Error::other)?;
    Ok(bytes)
}

pub(crate) fn seal(encoded: &mut Vec<u8>) {
    let checksum = crc32fast::hash(encoded);
    encoded.extend(checksum.to_le_bytes());
}

/// Checks the frame, and migrates the body if it is older.
pub(crate) fn open<T: Body>(bytes: &[u8]) -> Result<Opened<T>, Unopened> {
    let damaged = |cause: &str| Unopened::Damaged(cause.to_owned());
    let (checked, checksum) = bytes.split_last_chunk().ok_or_else(|| damaged("it is cut short"))?;
    let signed = checked.strip_prefix(SIGNATURE).and_then(<[u8]>::split_first_chunk);
    let (version, body) =
        signed.ok_or_else(|| damaged("it does not begin as a state file does"))?;
    if crc32fast::hash(checked) != u32::from_le_bytes(*checksum) {
        return Err(damaged("its checksum does not match"));
    }
    let version = u32::from_le_bytes(*version);
    let body = match version {
        ..=1 => rmp_serde::from_slice::<T::V1>(body).map(T::load),
        VERSION => rmp_serde::from_slice(body),
        newer => return Err(Unopened::Newer(newer)),
    };
    body.map(|body| Opened { body, version })
        .map_err(|error| Unopened::Unreadable { version, cause: error.to_string() })
}
