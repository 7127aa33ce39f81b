//! A log with the lines of any firewalls: how it is recognised, and who reads each line.

use std::ops::ControlFlow;

use super::calendar::{Calendar, Survey, Undated};
use super::header::Header;
use super::product::{Entry, Firewall};
use super::{cisco_asa, conntrack, filterlog, fortigate, netfilter, pan_os, windows};
use crate::ingest::log::five_tuple::{Cells, no_flow};
use crate::ingest::log::{Fault, Head, LogFormat, Output, Refusal};
use crate::ingest::options::InputConfig;
use crate::ingest::text::fields::trim;
use crate::ingest::text::json;
use crate::model::{Record, Time};

/// The lines in which a log must show a firewall, or else that it is syslog.
const FIRST_LINES: usize = 50;
/// The beginning of 2000. Some archives and copies give their files a made-up date before that.
const EARLIEST_CHANGE: Time = Time::at(946_684_800_000_000);

pub(in crate::ingest) struct FirewallLog {
    /// The one that read the last line comes first.
    firewalls: Vec<Box<dyn Firewall>>,
    calendar: Calendar,
    cells: Cells,
    has_told_inference: bool,
}

impl FirewallLog {
    /// For lines that arrive as they are written.
    pub(in crate::ingest) fn live(config: &InputConfig) -> Self {
        let firewalls: Vec<Box<dyn Firewall>> = vec![
            Box::new(filterlog::Filterlog::default()),
            Box::new(netfilter::Netfilter),
            Box::new(cisco_asa::CiscoAsa::default()),
            Box::new(fortigate::FortiGate),
            Box::new(pan_os::PanOs::new()),
            Box::new(conntrack::Conntrack::new(config.max_flows)),
            Box::new(windows::WindowsFirewall::new()),
        ];
        let calendar = Calendar::new(&config.timezone.0, None);
        Self { firewalls, calendar, cells: Cells::default(), has_told_inference: false }
    }

    /// Reads a line into `out`. `adjust` may first change what it says.
    pub(in crate::ingest) fn read_adjusted(
        &mut self,
        line: &[u8],
        out: &mut Output,
        adjust: impl FnOnce(Entry) -> Record,
    ) {
        // Windows fills the unused end of its log with zeros.
        if trim(line).iter().any(|&byte| byte != 0) {
            let entry = self.offer(line).unwrap_or_else(|| Err(no_flow(line)));
            self.cells.finish_row(entry.map(adjust), out);
        }
    }

    /// `None` if the line is no firewall's.
    fn offer(&mut self, line: &[u8]) -> Option<Result<Entry, Fault>> {
        let line = trim(line);
        let mut readers = self.firewalls.iter_mut().enumerate();
        let (index, entry) = readers.find_map(|(index, firewall)| {
            Some((index, firewall.read(line, &mut self.calendar, &mut self.cells)?))
        })?;
        self.firewalls.swap(0, index);
        Some(entry)
    }

    /// Shows the firewalls these lines, and returns whether any is theirs.
    fn preview<'a>(&mut self, lines: impl Iterator<Item = &'a [u8]>) -> bool {
        lines.filter_map(|line| self.offer(line)).count() > 0
    }

    /// Replaces the calendar that the preview has used by one that is ready for the first line.
    fn settle_calendar(&mut self, head: &Head<'_>) {
        let changed =
            head.modified.filter(|&time| time > EARLIEST_CHANGE).unwrap_or_else(Time::now);
        let zone = &head.config.timezone.0;
        let mut calendar = Calendar::new(zone, (!head.is_growing).then_some(changed));
        if self.calendar.has_seen_stamp {
            calendar.undated = Undated::IsAnError;
        } else if !head.is_growing && !head.is_pipe {
            calendar.undated = Undated::At(changed);
        }
        if self.calendar.has_seen_stamp && self.calendar.inferred.is_some() && !head.is_growing {
            let mut survey = Survey::new(&calendar);
            let mut look = |line: &[u8]| match survey.look_at(line) {
                true => ControlFlow::Continue(()),
                false => ControlFlow::Break(()),
            };
            // A search would keep a pipe waiting.
            match head.is_pipe {
                true => _ = head.lines.iter().copied().try_for_each(&mut look),
                false => head.search(&mut look),
            }
            survey.settle(&mut calendar);
        }
        self.calendar = calendar;
    }
}

impl LogFormat for FirewallLog {
    const NAME: &'static str = "firewall log";

    fn recognise(head: &Head<'_>) -> Result<Option<Self>, Refusal> {
        let first = || head.layouts().lines().take(FIRST_LINES);
        if is_table(head) {
            return Ok(None);
        }
        let mut log = Self::live(head.config);
        let is_syslog =
            || 2 * first().filter(|line| Header::parse(line).is_syslog()).count() > first().count();
        if !log.preview(first()) && !is_syslog() {
            return Ok(None);
        }
        let mut is_found = log.preview(head.lines.iter().chain(&head.tail).copied());
        if !is_found && !head.is_growing {
            head.search(&mut |line| {
                is_found = log.offer(line).is_some();
                if is_found { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            });
            if !is_found {
                return Err(Refusal::Unsupported(
                    "syslog without a line of pfSense, OPNsense, iptables, nftables, UFW, \
                     FortiGate, PAN-OS, Cisco ASA, Windows Firewall or conntrack"
                        .to_owned(),
                ));
            }
        }
        log.cells = Cells::default();
        log.settle_calendar(head);
        Ok(Some(log))
    }

    fn read_line(&mut self, line: &[u8], out: &mut Output) {
        self.read_adjusted(line, out, |entry| entry.record);
        if let Some(inferred) = self.calendar.inferred.filter(|_| !self.has_told_inference) {
            self.has_told_inference = true;
            out.skip(Fault::notice(&inferred.to_string()));
        }
    }
}

/// Whether the log is JSON or has titles. A firewall's message is then only one of its fields.
fn is_table(head: &Head<'_>) -> bool {
    let layouts = head.layouts();
    let first = layouts.lines().next().unwrap_or_default();
    let has_titles = layouts.usual.as_ref().is_ok_and(|layout| layout.header_line() == 1);
    head.config.columns.is_some()
        || json::object(first).is_some()
        || (has_titles && !pan_os::is_header(first) && !first.iter().any(u8::is_ascii_digit))
}
