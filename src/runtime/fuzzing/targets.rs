//! The targets for files that users hand to Salient. Records go on through the whole detector,
//! since a value that a reader lets pass may still overflow there.

use std::io::Write;
use std::net::IpAddr;
use std::ops::ControlFlow;

use tempfile::NamedTempFile;

use crate::config::Config;
use crate::ingest::{frame_syslog, read_threat_list};
use crate::model::Sighting;
use crate::present::OwnerDatabase;
use crate::runtime::input;
use crate::runtime::monitor_state::MonitorState;

/// Addresses that the seeds hold, and the ends of both families.
const PROBES: [&str; 4] = ["203.0.113.9", "0.0.0.0", "255.255.255.255", "2001:db8::1"];

fn file(bytes: &[u8]) -> Option<NamedTempFile> {
    let mut file = NamedTempFile::new().ok()?;
    file.write_all(bytes).ok()?;
    Some(file)
}

fn probes() -> impl Iterator<Item = IpAddr> {
    PROBES.into_iter().filter_map(|text| text.parse().ok())
}

#[derive(Default)]
struct Accepted {
    flows: usize,
    names: usize,
}

fn replay(bytes: &[u8], is_export: bool) -> Accepted {
    let mut config = Config::default();
    config.input.reads_names = true;
    config.input.exported = is_export;
    config.salient.is_detailed = true;
    let mut accepted = Accepted::default();
    let Some(file) = file(bytes) else { return accepted };
    let paths = [file.path().to_owned()];
    let Ok(feed) = input::open::<IpAddr>(&paths, &config, input::for_monitor(&config)) else {
        return accepted;
    };
    let mut state = MonitorState::new(&config);
    let _ = feed.read(|chunk| {
        for record in chunk.iter().flatten() {
            if !record.is_name() {
                accepted.flows += 1;
                state.slicer.push(record, false);
            } else if let Some(Sighting { name, .. }) = Sighting::of(record) {
                let is_plain = |c: char| c.is_ascii_alphanumeric() || "._-%".contains(c);
                assert!(name.as_str().len() <= 253 && name.as_str().chars().all(is_plain));
                accepted.names += 1;
                state.slicer.push_name(record);
            }
        }
        ControlFlow::Continue(())
    });
    state.slicer.finish();
    while let Some(slice) = state.slicer.pop() {
        state.observe(&slice);
    }
    state.finish();
    accepted
}

/// A log in any format of text.
pub fn logs(bytes: &[u8]) -> usize {
    replay(bytes, false).flows
}

/// Each line is the time of a row.
pub fn times(bytes: &[u8]) -> usize {
    let mut log = b"src\tdst\ttime\n".to_vec();
    for time in bytes.split(|&byte| byte == b'\n') {
        log.extend([b"10.0.0.1\t10.0.0.2\t", time, b"\n"].concat());
    }
    logs(&log)
}

/// A packet capture. The content tells the format, so only the seeds differ from those of logs.
pub fn packets(bytes: &[u8]) -> usize {
    logs(bytes)
}

/// A file of nfcapd or of IPFIX.
pub fn nfcapd(bytes: &[u8]) -> usize {
    logs(bytes)
}

/// NetFlow, IPFIX or sFlow: one datagram, or a capture of them.
pub fn export(bytes: &[u8]) -> usize {
    replay(bytes, true).flows
}

/// A capture or a log with names in it.
pub fn names(bytes: &[u8]) -> usize {
    replay(bytes, false).names
}

/// A TCP stream of syslog, which must give the same messages wherever it is cut.
pub fn syslog(bytes: &[u8]) -> usize {
    let messages = frame_syslog(bytes, usize::MAX);
    assert_eq!(messages, frame_syslog(bytes, 1 + bytes.len() % 7));
    messages.len()
}

/// A threat list.
pub fn lists(bytes: &[u8]) -> usize {
    let list = file(bytes).and_then(|file| read_threat_list(file.path()).ok());
    list.map_or(0, |list| probes().filter(|&address| list.contains(address)).count())
}

/// A MaxMind DB file.
pub fn owners(bytes: &[u8]) -> usize {
    let Some(file) = file(bytes) else { return 0 };
    let mut config = Config::default();
    config.names.owners.push(file.path().to_owned().into());
    config.names.owners[0].read(OwnerDatabase::read);
    let directory = config.directory();
    probes().filter_map(|address| directory.owner(address)).count()
}

/// A configuration. Nothing that it names is opened.
pub fn settings(bytes: &[u8]) -> usize {
    file(bytes).and_then(|file| Config::load(file.path()).ok()).iter().count()
}
