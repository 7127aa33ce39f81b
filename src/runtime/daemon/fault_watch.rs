//! Looks for faults, and tells of them. It has a thread of its own, so that it can also report an
//! engine that has stalled.

use std::io;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use crate::config::Config;
use crate::model::{Period, lock};
use crate::notify::{Deliveries, Outbox};
use crate::present::{
    Diagnosis, Fault, FaultEvent, FaultKind, FaultTracker, FaultsConfig, StatusRegistry,
};

const LOOK_EVERY: Duration = Duration::from_millis(250);

/// Where the events of faults go.
pub(super) struct FaultOutputs {
    pub(super) log: Outbox,
    /// Standard output, while it shows a copy of the log.
    pub(super) screen: Option<Outbox>,
    pub(super) deliveries: Deliveries,
}

struct Watcher {
    registry: StatusRegistry,
    outputs: FaultOutputs,
    config: FaultsConfig,
    slice: Period,
    diagnosis: Diagnosis,
    tracker: FaultTracker,
}

/// Holds `None` once it has been stopped.
pub(super) struct FaultWatch(Arc<Mutex<Option<Watcher>>>);

impl FaultWatch {
    pub(super) fn start(
        config: &Config,
        registry: &StatusRegistry,
        outputs: FaultOutputs,
    ) -> io::Result<Self> {
        let watch = Arc::new(Mutex::new(Some(Watcher {
            registry: registry.clone(),
            outputs,
            config: config.faults.clone(),
            slice: config.slice.duration,
            diagnosis: Diagnosis::default(),
            tracker: FaultTracker::default(),
        })));
        let shared = Arc::clone(&watch);
        std::thread::Builder::new().name("faults".to_owned()).spawn(move || {
            while lock(&shared).as_mut().map(Watcher::look).is_some() {
                std::thread::sleep(LOOK_EVERY);
            }
        })?;
        Ok(Self(watch))
    }

    pub(super) fn configure(&self, config: &Config, outputs: FaultOutputs) {
        if let Some(watch) = &mut *lock(&self.0) {
            watch.config = config.faults.clone();
            watch.outputs = outputs;
        }
    }

    /// Ends every fault, so that none stays open at a receiver.
    pub(super) fn stop(&self) {
        let Some(Watcher { tracker, outputs, registry, .. }) = lock(&self.0).take() else {
            return;
        };
        registry.read().daemon.iter().for_each(|daemon| daemon.declared.set(Vec::new()));
        tracker.stop().iter().for_each(|event| outputs.tell(event));
    }
}

impl Watcher {
    fn look(&mut self) {
        let (now, statuses) = (Instant::now(), self.registry.read_all());
        let mut symptoms = self.diagnosis.examine(&statuses, &self.config, self.slice, now);
        symptoms.extend(self.outputs.deliveries.failures());
        symptoms.extend(self.outputs.log.failure().map(|cause| {
            let advice = "Make room on the disk, or mend the path. Up to 32 MiB of events wait.";
            Fault::new(FaultKind::WriteFailed, "the event log", cause, advice)
        }));
        let events = self.tracker.update(symptoms, &self.config, now);
        if let Some(daemon) = &self.registry.read().daemon {
            daemon.declared.set(self.tracker.declared());
        }
        for event in events {
            match event.event {
                FaultEvent::BEGAN => tracing::warn!("fault: {}", event.fault),
                _ => tracing::info!("fault cleared: {}", event.fault.summary()),
            }
            self.outputs.tell(&event);
        }
    }
}

impl FaultOutputs {
    fn tell(&self, event: &FaultEvent) {
        let told = serde_json::to_string(event).map_err(io::Error::from).and_then(|json| {
            let line = json + "\n";
            self.screen.iter().chain([&self.log]).for_each(|outbox| outbox.push_fault(&line));
            self.deliveries.report(event, &line)
        });
        if let Err(error) = told {
            tracing::error!("cannot tell of a fault: {error}");
        }
    }
}
