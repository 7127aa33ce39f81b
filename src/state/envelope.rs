//! The state file: a signature, the format version, the body, and a CRC-32 of all three.
//! Numbers are little-endian. Every version keeps this frame.
//!
//! The body is MessagePack with named fields. A later release can add a field by giving it a
//! default; any other change needs a new version, and a migration in [`open`].

use serde::Serialize;
use serde::de::DeserializeOwned;

const SIGNATURE: &[u8; 8] = b"SALIENT\n";
pub(super) const VERSION: u32 = 1;

pub(crate) enum Unopened {
    Newer(u32),
    Damaged(String),
}

/// All but the checksum, which [`seal`] adds off the engine's thread.
pub(crate) fn encode(state: &impl Serialize) -> Result<Vec<u8>, rmp_serde::encode::Error> {
    let mut bytes = [&SIGNATURE[..], &VERSION.to_le_bytes()].concat();
    rmp_serde::encode::write_named(&mut bytes, state)?;
    Ok(bytes)
}

pub(crate) fn seal(encoded: &mut Vec<u8>) {
    let checksum = crc32fast::hash(encoded);
    encoded.extend(checksum.to_le_bytes());
}

pub(crate) fn open<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Unopened> {
    let damaged = |cause: &str| Unopened::Damaged(cause.to_owned());
    let (checked, checksum) = bytes.split_last_chunk().ok_or_else(|| damaged("it is cut short"))?;
    let signed = checked.strip_prefix(SIGNATURE).and_then(<[u8]>::split_first_chunk);
    let (version, body) =
        signed.ok_or_else(|| damaged("it does not begin as a state file does"))?;
    if crc32fast::hash(checked) != u32::from_le_bytes(*checksum) {
        return Err(damaged("its checksum does not match"));
    }
    match u32::from_le_bytes(*version) {
        newer if newer > VERSION => Err(Unopened::Newer(newer)),
        _ => rmp_serde::from_slice(body).map_err(|error| damaged(&error.to_string())),
    }
}
