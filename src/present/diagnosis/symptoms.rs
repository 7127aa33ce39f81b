//! Finds the symptoms of faults in snapshots of the monitor.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::meters::{LossMeter, RefusalMeter, Share, SilenceMeter};
use super::options::FaultsConfig;
use crate::model::{Period, Reason, SourceState};
use crate::present::fault::{Fault, FaultKind};
use crate::present::status::Status;

/// Loss is heavy from one part in this many, and from this many things in one period.
const HEAVY_PART: u64 = 20;
const LEAST_LOST: u64 = 100;
/// A loss or a limit stays a fault for this many periods, so that bursts make one fault.
const HELD_PERIODS: u32 = 10;

/// A count of things that the monitor did not look at.
struct Loss {
    kind: FaultKind,
    subject: String,
    total: Share,
    /// What became of them, to follow their number.
    fate: &'static str,
    advice: &'static str,
}

struct SourceMeters {
    refusals: RefusalMeter,
    silence: SilenceMeter,
    received: u64,
}

#[derive(Default)]
pub(crate) struct Diagnosis {
    /// When the present period of measurement began.
    period_start: Option<Instant>,
    sources: BTreeMap<String, SourceMeters>,
    losses: BTreeMap<(String, &'static str), LossMeter>,
}

/// What one look at the monitor goes by.
struct Look<'a> {
    config: &'a FaultsConfig,
    now: Instant,
    ends_period: bool,
}

impl Diagnosis {
    /// The symptoms at `now`. `statuses` are those of the process and of each segment.
    pub(crate) fn examine(
        &mut self,
        statuses: &[Arc<Status>],
        config: &FaultsConfig,
        slice: Period,
        now: Instant,
    ) -> Vec<Fault> {
        let period = config.grace.to_duration();
        let ends_period = now - *self.period_start.get_or_insert(now) >= period;
        if ends_period {
            self.period_start = Some(now);
        }
        let look = Look { config, now, ends_period };
        // Meters of segments and sensors that have gone stay behind in `earlier`.
        let mut earlier = std::mem::take(&mut self.sources);
        let mut symptoms = Vec::new();
        let mut losses = Vec::new();
        for status in statuses {
            let Some(daemon) = &status.daemon else { continue };
            symptoms.extend(daemon.failures(now));
            symptoms.extend(daemon.sensor_faults.iter().cloned());
            symptoms.extend(daemon.save_failure.as_ref().map(|cause| {
                let advice =
                    "Make room for the state. Until then, a restart loses what is learned.";
                Fault::new(FaultKind::SaveFailed, "the state", cause, advice)
            }));
            let trouble = status.host_stats.as_ref().and_then(|stats| stats.trouble.as_ref());
            symptoms.extend(trouble.map(|trouble| {
                Fault::new(
                    FaultKind::WriteFailed,
                    "the host history",
                    &trouble.cause,
                    trouble.advice,
                )
            }));
            symptoms.extend(missing_templates(status));
            losses.extend(monitor_losses(status));
            if status.segment.is_none() {
                losses.extend(export_losses(status));
                symptoms.extend(unreadable_files(status));
            }
            for source in &daemon.live.sources {
                let mut meters =
                    earlier.remove(&source.subject()).unwrap_or_else(|| SourceMeters {
                        refusals: RefusalMeter::default(),
                        silence: SilenceMeter::new(now),
                        received: 0,
                    });
                symptoms.extend(meters.examine(source, &look));
                self.sources.insert(source.subject(), meters);
                losses.extend(source_losses(source));
            }
        }
        // Most limits are met only when a slice closes.
        let hold = (HELD_PERIODS * period).max(2 * slice.to_duration());
        symptoms.extend(self.weigh(losses, hold, &look));
        symptoms
    }

    fn weigh(&mut self, losses: Vec<Loss>, hold: Duration, look: &Look<'_>) -> Vec<Fault> {
        let mut earlier = std::mem::take(&mut self.losses);
        let mut symptoms = Vec::new();
        for Loss { kind, subject, total, fate, advice } in losses {
            let key = (subject.clone(), fate);
            let mut meter = earlier.remove(&key).unwrap_or_default();
            let is_limit = kind == FaultKind::LimitReached;
            if look.ends_period {
                let is_heavy = |lost: Share| lost.bad >= LEAST_LOST.max(lost.all / HEAVY_PART);
                meter.read(total, if is_limit { |lost| lost.bad > 0 } else { is_heavy }, look.now);
            }
            if let Some(Share { bad, all }) = meter.verdict(hold, look.now) {
                let count = if is_limit { bad.to_string() } else { format!("{bad} of {all}") };
                symptoms.push(Fault::new(kind, subject, format!("{count} {fate}"), advice));
            }
            self.losses.insert(key, meter);
        }
        symptoms
    }
}

impl SourceMeters {
    /// The one symptom that says most about a source that is not known to be down.
    fn examine(&mut self, source: &SourceState, look: &Look<'_>) -> Option<Fault> {
        let received = source.received.load(Relaxed);
        let has_news = std::mem::replace(&mut self.received, received) != received;
        if look.ends_period {
            let total = Share { bad: source.refused.load(Relaxed), all: received };
            self.refusals.read(total, source.records.load(Relaxed));
        }
        let least = look.config.min_silence.to_duration();
        let silence = self.silence.read(source.last_received(), least, look.now);

        let fault = |kind, cause: String, advice| Fault::new(kind, source.subject(), cause, advice);
        if source.fault().is_some() {
            None
        } else if source.is_missing.load(Relaxed) && !has_news {
            let advice = "Check the path, and the program that writes the log.";
            Some(fault(FaultKind::FileMissing, "the file does not exist".to_owned(), advice))
        } else if let Some((share, reason)) = self.refusals.verdict.zip(source.last_refusal()) {
            let cause = format!(
                "{} of {} were refused, the last as {} ({})",
                share.bad,
                share.all,
                reason.name(),
                reason.meaning()
            );
            let advice =
                "Salient's own log shows examples. Check the settings under input and export.";
            Some(fault(FaultKind::RowsRefused, cause, advice))
        } else {
            // An analyser may stand by for ever, and it judges its sensors' silence by itself.
            let silence = silence.filter(|_| !["broker", "sensor"].contains(&source.kind))?;
            let silence = Period::seconds(silence.as_secs() as i64);
            let advice = "Check the mirror port, the exporter or the writer of the log. \
                          If such silence is normal, raise faults.min_silence.";
            Some(fault(FaultKind::SourceSilent, format!("nothing has come for {silence}"), advice))
        }
    }
}

fn unreadable_files(status: &Status) -> impl Iterator<Item = Fault> {
    let advice =
        "Mend the file, or the job that downloads it. What was last read of it stays in use.";
    let failures = status.directory.failures();
    failures
        .map(move |(setting, cause)| Fault::new(FaultKind::FileUnreadable, setting, cause, advice))
}

fn missing_templates(status: &Status) -> Option<Fault> {
    let waiting = status.daemon.as_ref()?.live.waiting_sets;
    let cause = format!("{waiting} sets of records wait for a template that has not come");
    let advice = "Have the exporter repeat its templates every minute. Salient's own log names it.";
    (waiting > 0).then(|| Fault::new(FaultKind::NoTemplates, "flow export", cause, advice))
}

fn source_losses(source: &SourceState) -> [Loss; 4] {
    let drops = source.kernel_drops.load(Relaxed);
    let missed = source.interface_drops.load(Relaxed);
    let deleted = source.missed.load(Relaxed);
    let loss = |total, fate, advice| Loss {
        kind: FaultKind::HeavyLoss,
        subject: source.subject(),
        total,
        fate,
        advice,
    };
    [
        loss(
            Share { bad: missed, all: missed + drops + source.received.load(Relaxed) },
            "packets were dropped by the interface",
            "Enlarge its receive ring with ethtool -G, or mirror less traffic.",
        ),
        loss(
            Share { bad: drops, all: drops + source.received.load(Relaxed) },
            "packets were dropped by the kernel",
            "Raise sources.buffer_mib (for a collector, net.core.rmem_max too), or narrow the filter.",
        ),
        loss(
            Share { bad: source.shed.load(Relaxed), all: source.records.load(Relaxed) },
            "records found the queue full",
            "Raise sources.max_queued, give Salient more cores, or narrow the filter.",
        ),
        Loss {
            kind: FaultKind::LimitReached,
            ..loss(
                Share { bad: deleted, all: deleted },
                "messages were deleted before they were read",
                "Raise the topic's retention above the longest time for which Salient is away.",
            )
        },
    ]
}

/// Gaps in the exporters' sequence numbers, which count records or datagrams by the protocol.
fn export_losses(status: &Status) -> [Loss; 2] {
    let exporters = status.input.exporters.all();
    let records: u64 = exporters.iter().map(|one| one.lost_records.load(Relaxed)).sum();
    let datagrams: u64 = exporters.iter().map(|one| one.lost_datagrams.load(Relaxed)).sum();
    let messages: u64 = exporters.iter().map(|one| one.messages.load(Relaxed)).sum();
    let loss = |bad, arrived: u64, fate| Loss {
        kind: FaultKind::HeavyLoss,
        subject: "flow export".to_owned(),
        total: Share { bad, all: bad + arrived },
        fate,
        advice: "Check the path from the exporters. The metrics show the loss of each.",
    };
    [
        loss(records, status.slicer.records, "records never arrived"),
        loss(datagrams, messages, "datagrams never arrived"),
    ]
}

/// Records with impossible times, and what each limit has left out.
fn monitor_losses(status: &Status) -> Vec<Loss> {
    let subject = |name: &str| match &status.segment {
        Some(segment) => format!("{name} in segment {segment}"),
        None => name.to_owned(),
    };
    let limit = |setting, count, fate| Loss {
        kind: FaultKind::LimitReached,
        subject: subject(setting),
        total: Share { bad: count, all: count },
        fate,
        advice: "Unless an attack is the cause, raise this setting.",
    };
    let slicer = &status.slicer;
    vec![
        Loss {
            kind: FaultKind::HeavyLoss,
            subject: subject("the input"),
            total: Share { bad: slicer.late + slicer.future, all: slicer.records },
            fate: "records were too far from the present to be used",
            advice: "Check the clocks of the sources, and input.timezone.",
        },
        limit("slice.max_pairs", slicer.over_limit, "records were left out"),
        limit("input.max_flows", status.input.evicted_flows(), "connections were forgotten early"),
        limit(
            "export.max_templates",
            status.input.skipped(Reason::TemplateLimit),
            "templates found no room",
        ),
        limit(
            "salient.max_new_pairs",
            status.salient_stats.baselines.unjudged,
            "links were not judged",
        ),
        limit("salient.max_alerts", status.tracker_stats.over_limit, "findings raised no alert"),
        limit(
            "dominant.max_hosts",
            status.dominant_stats.window.left_out,
            "links were left out of the dominant view",
        ),
    ]
}
