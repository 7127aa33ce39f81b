//! Tells systemd when the service is ready, how it is, and when it stops.
//!
//! The engine's own loop sends the reports that feed systemd's watchdog. So they end when the engine
//! stalls, even if every other thread goes on. Outside systemd nothing is sent.

use std::time::{Duration, Instant};

use sd_notify::NotifyState;

use crate::present::{DaemonStatus, Reloads, clipped};

/// How often the line that `systemctl status` shows is renewed.
const REPORT_EVERY: Duration = Duration::from_secs(5);
/// In characters.
const LONGEST_STATUS: usize = 300;

pub(in crate::runtime) struct Systemd {
    interval: Duration,
    next_report: Instant,
    /// The counts at the last turn, and whether the latest of those reloads was refused.
    reloads: Reloads,
    is_reload_refused: bool,
}

impl Systemd {
    /// Lets `systemctl start` return.
    pub(in crate::runtime) fn ready() -> Self {
        if let Err(error) = sd_notify::notify(&[NotifyState::Ready]) {
            tracing::warn!("cannot tell systemd that the service is ready: {error}");
        }
        let timeout = sd_notify::watchdog_enabled();
        let interval = timeout.map_or(REPORT_EVERY, |timeout| REPORT_EVERY.min(timeout / 4));
        Self {
            interval,
            next_report: Instant::now(),
            reloads: Reloads::default(),
            is_reload_refused: false,
        }
    }

    /// Feeds the watchdog and names the faults, if that is due. Call it at every turn of the loop.
    pub(in crate::runtime) fn report(&mut self, status: &DaemonStatus) {
        let before = std::mem::replace(&mut self.reloads, status.reloads);
        self.is_reload_refused |= status.reloads.refused > before.refused;
        self.is_reload_refused &= status.reloads.applied == before.applied;

        let now = Instant::now();
        if now < self.next_report {
            return;
        }
        self.next_report = now + self.interval;
        let refusal = self.is_reload_refused.then(|| "the last reload was refused".to_owned());
        let faults = status.faults(now).into_iter().map(|fault| fault.summary());
        let line = line_of(&Vec::from_iter(refusal.into_iter().chain(faults)));
        // A failure has been logged at the start, and systemd acts on the silence.
        let _ = sd_notify::notify(&[NotifyState::Watchdog, NotifyState::Status(&line)]);
    }

    /// From here on systemd waits for the end of the process, and not for reports.
    pub(in crate::runtime) fn stopping(&self) {
        let _ = sd_notify::notify(&[NotifyState::Stopping]);
    }
}

/// A fault can quote input, in which a line break would begin a further message to systemd.
fn line_of(faults: &[String]) -> String {
    match faults {
        [] => "no faults".to_owned(),
        _ => clipped(&faults.join("; ").replace(char::is_control, " "), LONGEST_STATUS),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn status_is_one_short_line() {
        assert_eq!(line_of(&["a\nSTOPPING=1".to_owned(), "b".to_owned()]), "a STOPPING=1; b");
        assert!(line_of(&["é".repeat(5000)]).chars().count() <= LONGEST_STATUS + 1);
    }
}
