//! The targets for what Salient itself has stored or sent.
//!
//! Their input is a version byte and a body. The frame with its checksum is added here, or no
//! mutation would get past it.

use crate::config::Config;
use crate::ingest::Bookmarks;
use crate::runtime::monitor_state::MonitorState;
use crate::state::{Load, Save, encode, open, seal, v2};

/// What stands before the version of a state.
pub(super) const STATE_SIGNATURE: &[u8] = b"SALIENT\n";

/// Loads a daemon's state, and returns it as it would be saved now, without its checksum.
#[allow(
    clippy::needless_late_init,
    reason = "the order of the declarations is that of the borrows"
)]
pub(super) fn reload(bytes: &[u8]) -> Option<Vec<u8>> {
    let (&version, body) = bytes.split_first()?;
    let mut sealed = [STATE_SIGNATURE, &u32::from(version).to_le_bytes(), body].concat();
    seal(&mut sealed);
    // The new record borrows from these, so they must outlive what it takes over from `saved`.
    let mut monitor;
    let sources: Bookmarks;
    let saved = open::<v2::Daemon<'_>>(&sealed).ok()?.body;
    monitor = MonitorState::load(saved.monitor);
    monitor.configure(&Config::default());
    sources = Load::load(saved.sources);
    let again = v2::Daemon { monitor: monitor.save(), sources: Save::save(&sources), ..saved };
    encode(&again).ok()
}

/// A daemon's state.
pub fn state(bytes: &[u8]) -> usize {
    reload(bytes).iter().count()
}

#[cfg(feature = "kafka")]
pub(super) fn decode(bytes: &[u8]) -> Option<crate::cluster::SensorMessage> {
    let (&version, body) = bytes.split_first()?;
    let frame = zstd::encode_all(body, 1).ok()?;
    crate::cluster::SensorMessage::decode(&[&b"SL"[..], &[version], &[0; 8], &frame].concat()).ok()
}

/// A sensor's message, which is merged and judged.
#[cfg(feature = "kafka")]
pub fn messages(bytes: &[u8]) -> usize {
    let config = Config::default();
    let width = config.slice.duration.micros();
    // An analyser refuses slices of any other length.
    let Some(message) = decode(bytes).filter(|message| message.width == width) else { return 0 };
    let segment = message.segment.clone();
    // With no room to wait in, every slice is given out at once.
    let analyser = crate::kafka::AnalyserConfig { max_waiting_links: 0, ..Default::default() };
    let mut merger = crate::cluster::Merger::new(width);
    merger.take(message, &analyser);
    let mut state = MonitorState::new(&config);
    let slices = std::iter::from_fn(|| merger.pop(&segment, &analyser));
    slices.map(|slice| state.observe(&slice)).count()
}
