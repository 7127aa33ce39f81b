//! Everything that the monitor has gathered and learned, and the steps that a slice takes through it.

use std::sync::Arc;

use crate::config::Config;
use crate::detect::{DominantRun, DominantView, SalientView};
use crate::incident::{History, Tracker, TrackerConfig};
use crate::model::{AlertEvent, Dominant, RuleEvent, Slice, Time, side_by_side};
use crate::present::{Describer, Directory, Headline};
use crate::slice::Slicer;
use crate::state::{Load, Save, v2};

/// What a slice or a decision gives, in time order.
pub(super) enum Verdict {
    Alert(AlertEvent),
    /// News of an incident that has resolved. It is logged, and pages nobody.
    PastAlert(AlertEvent),
    Rule(RuleEvent),
    /// A window of the dominant view that is to be solved.
    Due(DominantRun),
}

pub(super) struct MonitorState {
    pub(super) slicer: Slicer,
    pub(super) dominant_view: DominantView,
    /// The dominant view's last result, while its window holds traffic.
    pub(super) dominant: Option<Arc<Dominant>>,
    pub(super) salient_view: SalientView,
    pub(super) tracker: Tracker,
    pub(super) history: History,
    /// The labels under which the open alerts have paged.
    pub(super) headlines: Vec<Headline>,
    pub(super) directory: Directory,
    describer: Describer,
}

impl MonitorState {
    pub(super) fn new(config: &Config) -> Self {
        let mut state = Self {
            slicer: Slicer::new(&config.slice, config.dominant.window),
            dominant_view: DominantView::default(),
            dominant: None,
            salient_view: SalientView::new(),
            tracker: Tracker::new(),
            history: History::default(),
            headlines: Vec::new(),
            directory: Directory::default(),
            describer: Describer::default(),
        };
        state.configure(config);
        state
    }

    /// Settings are not saved, so [`Self::configure`] must follow.
    pub(super) fn load(record: v2::Monitor<'_>) -> Self {
        Self {
            slicer: Load::load(record.slicer),
            dominant_view: Load::load(record.dominant_view),
            dominant: Load::load(record.dominant),
            salient_view: Load::load(record.salient_view),
            tracker: Load::load(record.tracker),
            history: Load::load(record.history),
            headlines: Load::load(record.headlines),
            directory: Directory::of(Load::load(record.names)),
            describer: Describer::default(),
        }
    }

    pub(super) fn save(&self) -> v2::Monitor<'_> {
        v2::Monitor {
            slicer: Save::save(&self.slicer),
            dominant_view: Save::save(&self.dominant_view),
            dominant: Save::save(&self.dominant),
            salient_view: Save::save(&self.salient_view),
            tracker: Save::save(&self.tracker),
            history: Save::save(&self.history),
            headlines: Save::save(&self.headlines),
            names: Save::save(&self.directory.learned),
        }
    }

    /// What has been learned stays.
    pub(super) fn configure(&mut self, config: &Config) {
        let salient = &config.salient;
        self.slicer.configure(&config.slice, config.dominant.window);
        self.dominant_view.configure(&config.dominant);
        self.salient_view.configure(salient, &config.networks);
        self.salient_view.kinds.lists.clone_from(&config.lists);
        self.directory.configure(&config.networks, &config.names, &config.lists);
        self.tracker.config = TrackerConfig {
            resolve_after: salient.resolve_after,
            max_alerts: salient.max_alerts,
            learn_daily: salient.learn_daily,
            keeps_old_leads: salient.keeps_old_leads,
        };
        self.describer = Describer {
            networks: config.networks.clone(),
            listed: salient.listed,
            is_detailed: salient.is_detailed,
        };
        self.dominant.take_if(|_| !config.dominant.enabled);
    }

    pub(super) fn observe(&mut self, slice: &Slice) -> Vec<Verdict> {
        let mut verdicts =
            Vec::from_iter(self.dominant_view.before(slice.number).map(Verdict::Due));
        self.directory.learn(slice);
        verdicts.extend(self.expire_rules(slice));
        let (is_judged, due) = side_by_side(
            slice.links.len(),
            || self.salient_view.observe(slice, &mut self.tracker),
            || self.dominant_view.observe(slice),
        );
        if is_judged {
            let events = self
                .tracker
                .end(|incident, id| self.describer.describe(incident, id, &self.directory));
            verdicts.extend(events.into_iter().map(Verdict::Alert));
        }
        verdicts.extend(due.map(Verdict::Due));
        verdicts
    }

    /// Removes the rules that no longer hold for `slice`.
    fn expire_rules(&mut self, slice: &Slice) -> Vec<Verdict> {
        let expired = self.salient_view.expected.remove(|rule| rule.until <= slice.start);
        let event = |rule| RuleEvent { event: "expected_expired", time: slice.start, rule };
        expired.into_iter().map(|rule| Verdict::Rule(event(rule))).collect()
    }

    /// Takes the news that no slice before `number` is still to come. It finds only what the
    /// next slice would have found first.
    pub(super) fn pass_silence(&mut self, number: i64) -> Vec<Verdict> {
        let due = self.dominant_view.pass_silence(number).map(Verdict::Due);
        let events = self.tracker.pass_silence(number);
        due.into_iter().chain(events.into_iter().map(Verdict::Alert)).collect()
    }

    /// What is left to say at the end of the input. Open alerts stay open.
    pub(super) fn finish(&mut self) -> Vec<Verdict> {
        self.tracker.finish(|incident, id| self.describer.describe(incident, id, &self.directory));
        self.dominant_view.run().map(Verdict::Due).into_iter().collect()
    }

    /// Nobody watched before `time`, so that was no quiet spell for the open alerts.
    pub(super) fn watch_from(&mut self, time: Time) {
        self.tracker.watch_from(self.slicer.number_at(time));
    }
}
