//! Everything that the monitor has gathered and learned. The daemon saves this.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::config::Config;
use crate::detect::{Detector, Dominant};
use crate::ingest::Time;
use crate::publish::History;
use crate::slice::Slicer;

#[derive(Serialize, Deserialize)]
pub(super) struct Engine {
    pub(super) slicer: Slicer,
    pub(super) detector: Detector,
    /// The last result, while its window holds traffic.
    pub(super) dominant: Option<Arc<Dominant>>,
    pub(super) history: History,
}

impl Engine {
    pub(super) fn new(config: &Config) -> Self {
        let slicer = Slicer::new(&config.slice, config.dominant.window);
        let mut engine =
            Self { slicer, detector: Detector::new(), dominant: None, history: History::default() };
        engine.configure(config);
        engine
    }

    /// Settings are not saved, so this follows every load.
    pub(super) fn configure(&mut self, config: &Config) {
        self.slicer.configure(&config.slice, config.dominant.window);
        self.detector.configure(&config.dominant, &config.salient, &config.networks);
        self.dominant.take_if(|_| !config.dominant.enabled);
    }

    /// Nobody watched before `time`, so that was no quiet spell for the open alerts.
    pub(super) fn watch_from(&mut self, time: Time) {
        self.detector.watch_from(self.slicer.number_at(time));
    }
}
