//! The thread that reads one syslog port.

use std::net::IpAddr;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use jiff::SignedDuration;

use super::clocks::{Clocks, Device};
use super::port::{Port, Receiver};
use crate::ingest::formats::{Entry, FirewallLog};
use crate::ingest::live::queue::{BATCH, QueueWriter};
use crate::ingest::live::shared::{HOLD, Shared};
use crate::ingest::live::watermarks::Progress;
use crate::ingest::log::{Fault, Output};
use crate::ingest::options::InputConfig;
use crate::model::{Period, Reason, Record, Time, lock};

const REPORT_EVERY: Duration = Duration::from_millis(100);
const CHECK_EVERY: Duration = Duration::from_secs(1);
/// How often the operator is told of a clock that is off.
const NOTICE_EVERY: Duration = Duration::from_secs(3600);
/// At a stop, a sender that never pauses is read no longer than this.
const LAST_CALL: Duration = Duration::from_secs(2);

pub(in crate::ingest::live) struct SyslogSource<'a> {
    shared: &'a Shared,
    writer: QueueWriter,
    log: FirewallLog,
    out: Output,
    clocks: Clocks,
    /// When a clock that is off was last mentioned.
    noticed: Option<Instant>,
    records: Vec<Record>,
}

impl<'a> SyslogSource<'a> {
    pub(in crate::ingest::live) fn new(
        input: &InputConfig,
        writer: QueueWriter,
        shared: &'a Shared,
    ) -> Self {
        Self {
            shared,
            writer,
            log: FirewallLog::live(input),
            out: Output::new(""),
            clocks: Clocks::new(),
            noticed: None,
            records: Vec::new(),
        }
    }

    pub(in crate::ingest::live) fn run(mut self, mut port: Port, lateness: Period) {
        let shared = self.shared;
        let (mut reported, mut checked, mut stopping) = (Instant::now(), Instant::now(), None);
        let mut due = Vec::new();
        loop {
            if shared.is_stopping() {
                stopping.get_or_insert_with(Instant::now);
            }
            let has_room = self.writer.has_room() || stopping.is_some();
            let received = port.receive(REPORT_EVERY, has_room, &mut self);
            if let Err(error) = &received {
                self.writer.state.set_fault(Some(error.to_string()));
                checked = Instant::now();
                std::thread::sleep(REPORT_EVERY);
            }
            let is_last = stopping
                .is_some_and(|since| !matches!(received, Ok(true)) || since.elapsed() > LAST_CALL);
            if is_last || checked.elapsed() >= CHECK_EVERY {
                self.writer.state.kernel_drops.fetch_max(port.kernel_drops(), Relaxed);
                self.writer.state.set_fault(None);
                checked = Instant::now();
            }
            let now = Time::now();
            shared.exported.exchange(
                &mut self.records,
                |_| now,
                (!is_last).then_some(now),
                &mut due,
            );
            if is_last || due.len() >= BATCH || reported.elapsed() >= REPORT_EVERY {
                self.writer.offer(
                    std::mem::take(&mut due),
                    Progress::Live(now.minus(HOLD).minus(lateness)),
                );
                reported = Instant::now();
            }
            if is_last {
                return;
            }
        }
    }
}

impl Receiver for SyslogSource<'_> {
    fn admit(&mut self, sender: IpAddr) -> bool {
        let is_allowed = lock(&self.shared.decoder).admits(sender);
        if !is_allowed {
            let reason = Reason::ExporterRefused;
            self.shared
                .tally
                .skip(reason, || format!("syslog from {sender}: {}", reason.meaning()));
        }
        is_allowed
    }

    fn take(&mut self, sender: IpAddr, message: Result<&[u8], Fault>) {
        self.writer.state.receive(1);
        let lines = message.unwrap_or_else(|fault| {
            self.out.skip(fault);
            &[]
        });
        let now = Time::now();
        for line in lines.split(|byte| b"\n\0".contains(byte)) {
            self.log.read_adjusted(line, &mut self.out, |Entry { mut record, written, device }| {
                let offset = self.clocks.offset(Device { sender, name: device }, written, now);
                if offset != 0 && self.noticed.is_none_or(|at| at.elapsed() >= NOTICE_EVERY) {
                    self.noticed = Some(Instant::now());
                    tracing::warn!(
                        "syslog from {sender}: its times are {:#} {}, and are corrected; check its clock, and input.timezone",
                        SignedDuration::from_secs(offset.abs() / 1_000_000),
                        if offset > 0 { "ahead" } else { "behind" },
                    );
                }
                record.flow.time = Time::at(record.flow.time.unix_micros() - offset);
                record
            });
        }
        for item in self.out.items.drain(..) {
            match item {
                Ok(record) => self.records.push(record),
                Err(error) if error.is_error() => {
                    self.shared.tally.note(&error.at(&format!("syslog from {sender}")))
                }
                Err(error) => self.shared.tally.note(&error),
            }
        }
    }
}
