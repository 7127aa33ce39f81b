//! Live capture from one interface.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use nix::net::if_::InterfaceFlags;
use pcap::{Active, Capture};

use super::options::SourcesConfig;
use super::queue::{BATCH, QueueWriter};
use super::shared::{HOLD, Shared, SourceError};
use super::watermarks::Progress;
use crate::ingest::options::InputConfig;
use crate::ingest::packet::{Dissector, Frame, LinkType};
use crate::model::{Period, Record, Time};

/// The kernel hands over a block of packets when it is full, or after this many milliseconds.
const BLOCK_TIMEOUT: i32 = 50;
const PAUSE: Duration = Duration::from_millis(10);
const REPORT_EVERY: Duration = Duration::from_millis(100);
const CHECK_EVERY: Duration = Duration::from_secs(1);
/// Linux's name for all interfaces together.
const ALL: &str = "any";

pub(super) struct Interface {
    config: SourcesConfig,
    writer: QueueWriter,
    /// `None` while the interface is down.
    handle: Option<Handle>,
    dissector: Dissector,
}

struct Handle {
    capture: Capture<Active>,
    link: LinkType,
    /// The counts of drops when they were last asked for. They wrap.
    kernel_drops: u32,
    interface_drops: u32,
}

/// Whether the interface is up and has a carrier. `None` if there is no such interface.
fn is_up(name: &str) -> Option<bool> {
    let Some(mut all) = nix::ifaddrs::getifaddrs().ok().filter(|_| name != ALL) else {
        return Some(true);
    };
    let found = all.find(|interface| interface.interface_name == name)?;
    Some(found.flags.contains(InterfaceFlags::IFF_UP | InterfaceFlags::IFF_RUNNING))
}

fn missing(name: &str) -> SourceError {
    let all = nix::ifaddrs::getifaddrs().into_iter().flatten();
    let names: std::collections::BTreeSet<String> =
        all.map(|interface| interface.interface_name).collect();
    let names = Vec::from_iter(names).join(", ");
    SourceError::Unavailable(format!("there is no interface {name:?}; this machine has {names}"))
}

fn explain(error: &pcap::Error) -> String {
    let message = error.to_string().replace("libpcap error: ", "");
    if !message.contains("ermission") && !message.contains("not permitted") {
        return message;
    }
    let program = std::env::current_exe().unwrap_or_else(|_| "salient".into());
    format!(
        "no permission to capture ({message}); grant it with `sudo setcap cap_net_raw+ep {}`, \
         or give the service AmbientCapabilities=CAP_NET_RAW",
        program.display()
    )
}

impl Handle {
    fn open(name: &str, config: &SourcesConfig) -> Result<Self, SourceError> {
        let unavailable = |error| SourceError::Unavailable(explain(&error));
        let mut capture = Capture::from_device(name)
            .map_err(unavailable)?
            .promisc(config.promiscuous && name != ALL)
            .snaplen(config.snap_length as i32)
            .buffer_size((config.buffer_mib << 20) as i32)
            .timeout(BLOCK_TIMEOUT)
            .open()
            // A blocking read would never return on a silent link.
            .and_then(Capture::setnonblock)
            .map_err(unavailable)?;
        let link = LinkType(capture.get_datalink().0 as u16);
        if !link.is_supported() {
            return Err(SourceError::Unavailable(format!("{link} is not supported")));
        }
        if let Some(filter) = &config.filter {
            super::filter::apply(&mut capture, link, filter, name).map_err(|error| {
                let cause = explain(&error);
                SourceError::Setting(format!(
                    "the filter {filter:?} is not valid: {cause}; see pcap-filter(7)"
                ))
            })?;
        }
        Ok(Self { capture, link, kernel_drops: 0, interface_drops: 0 })
    }
}

impl Interface {
    /// An interface that is only down is no error: it is opened when it comes up.
    pub(super) fn open(
        config: &SourcesConfig,
        input: &InputConfig,
        writer: QueueWriter,
    ) -> Result<Self, SourceError> {
        let name = &writer.state.name;
        let is_up = is_up(name).ok_or_else(|| missing(name))?;
        let handle = match Handle::open(name, config) {
            Ok(handle) => Some(handle),
            Err(SourceError::Unavailable(cause)) if !is_up && !cause.contains("setcap") => None,
            Err(SourceError::Unavailable(cause)) => {
                return Err(SourceError::Unavailable(format!("interface {name}: {cause}")));
            }
            Err(setting) => return Err(setting),
        };
        tracing::info!("capturing on {name}");
        let mut interface = Self {
            config: config.clone(),
            writer,
            handle,
            dissector: Dissector::new(input.tunnels).with_names(input.reads_names),
        };
        interface.check();
        Ok(interface)
    }

    pub(super) fn run(mut self, shared: &Shared) {
        let (mut packets, mut due) = (Vec::new(), Vec::new());
        let (mut reported, mut checked) = (Instant::now(), Instant::now());
        // What the kernel took before the order to stop is still read.
        let mut last_call: Option<Time> = None;
        loop {
            let is_behind = self.read(&mut packets, shared) == BATCH;
            let newest = packets.last().map(|packet| packet.flow.time).filter(|_| is_behind);
            let now = newest.unwrap_or_else(Time::now);
            if shared.is_stopping() {
                last_call.get_or_insert_with(Time::now);
            }
            let margin = 3000 * i64::from(BLOCK_TIMEOUT);
            let is_last = last_call.is_some_and(|at| {
                (now.unix_micros() - at.unix_micros()).abs() > margin && (now > at || !is_behind)
            });

            let until = (!is_last).then_some(now);
            shared.captured.exchange(&mut packets, |packet| packet.flow.time, until, &mut due);
            due.extend(std::iter::from_fn(|| self.dissector.take_name()));

            if is_last || due.len() >= BATCH || reported.elapsed() >= REPORT_EVERY {
                let reached =
                    now.minus(HOLD).minus(Period::milliseconds(5 * i64::from(BLOCK_TIMEOUT)));
                self.writer.offer(std::mem::take(&mut due), Progress::Live(reached));
                reported = Instant::now();
            }
            if is_last {
                return self.count_drops();
            } else if checked.elapsed() >= CHECK_EVERY {
                self.check();
                checked = Instant::now();
            }
            if !is_behind {
                std::thread::sleep(PAUSE);
            }
        }
    }

    /// Reads up to a batch of packets, and returns how many there were.
    fn read(&mut self, packets: &mut Vec<Record>, shared: &Shared) -> usize {
        let Some(Handle { capture, link, .. }) = &mut self.handle else { return 0 };
        let state = &self.writer.state;
        let outcome = capture.dispatch(Some(BATCH), |packet| {
            let (header, data) = (packet.header, packet.data);
            #[allow(
                clippy::useless_conversion,
                reason = "the two fields are narrower on some systems"
            )]
            let time =
                Time::at(i64::from(header.ts.tv_sec) * 1_000_000 + i64::from(header.ts.tv_usec));
            let missing = header.len.saturating_sub(header.caplen);
            match self.dissector.record(Frame { time, link: *link, data, missing }) {
                Ok(record) => {
                    packets.push(record);
                    packets.extend(self.dissector.take_rejection().map(|quoted| *quoted));
                }
                Err(reason) => {
                    state.refuse(reason);
                    shared
                        .tally
                        .skip(reason, || format!("interface {}: {}", state.name, reason.meaning()));
                }
            }
        });
        let count = outcome.unwrap_or_else(|error| {
            self.close(&explain(&error));
            0
        });
        self.writer.state.receive(count);
        count
    }

    fn count_drops(&mut self) {
        if let Some(handle) = &mut self.handle
            && let Ok(stats) = handle.capture.stats()
        {
            let more =
                |now: u32, before| u64::from(now.wrapping_sub(std::mem::replace(before, now)));
            let state = &self.writer.state;
            state.kernel_drops.fetch_add(more(stats.dropped, &mut handle.kernel_drops), Relaxed);
            let dropped = more(stats.if_dropped, &mut handle.interface_drops);
            state.interface_drops.fetch_add(dropped, Relaxed);
        }
    }

    fn close(&mut self, cause: &str) {
        self.count_drops();
        self.handle = None;
        self.writer.state.set_fault(Some(format!("{cause}; it is tried again every second")));
    }

    /// libpcap stays silent about a link that is down, so the system is asked.
    fn check(&mut self) {
        self.count_drops();
        match is_up(&self.writer.state.name) {
            None => self.close("it has disappeared"),
            Some(false) => self.close("it is down"),
            Some(true) if self.handle.is_some() => {}
            Some(true) => match Handle::open(&self.writer.state.name, &self.config) {
                Ok(handle) => {
                    self.handle = Some(handle);
                    self.writer.state.reopened.fetch_add(1, Relaxed);
                    self.writer.state.set_fault(None);
                }
                Err(error) => self.close(&error.to_string()),
            },
        }
    }
}
