//! Episodes of attack, and which of them the alerts caught.

use std::collections::BTreeMap;

use foldhash::HashSet;
use serde::Serialize;

use super::units::{Pair, PairMinute, to_places};

/// A longer gap, in minutes, ends an episode.
const GAP: i64 = 30;
/// A smaller episode leaves no trace in who talks to whom, and need not be caught.
const LEAST_RECORDS: u64 = 50;
/// Minutes after an episode's end in which an alert still matches it.
const GRACE: i64 = 10;
/// An analyst reads this many edges of an alert.
const EDGES_READ: usize = 5;
/// Records with this label are neither to be caught nor a ground for a false alert.
const IGNORED: &str = "ignore";

pub(super) struct Firing {
    pub(super) minute: f64,
    pub(super) pairs: Vec<Pair>,
}

struct Episode<'a> {
    label: &'a str,
    start: i64,
    end: i64,
    records: u64,
    pairs: HashSet<Pair>,
    delay: Option<f64>,
}

#[derive(Debug, Default, Serialize)]
pub(crate) struct Catch {
    pub(crate) episodes: usize,
    pub(crate) caught: usize,
    pub(crate) median_delay_minutes: Option<f64>,
}

#[derive(Debug, Serialize)]
pub(crate) struct AlertFigures {
    #[serde(flatten)]
    pub(crate) overall: Catch,
    pub(crate) alerts: usize,
    pub(crate) false_alerts: usize,
    pub(crate) days: f64,
    pub(crate) false_alerts_per_day: f64,
    pub(crate) alerts_per_matched_episode: Option<f64>,
    pub(crate) by_attack: BTreeMap<String, Catch>,
}

/// `firings` must be in time order.
pub(super) fn judge(
    attacks: BTreeMap<&str, Vec<(PairMinute, u64)>>,
    firings: &[Firing],
    days: f64,
) -> AlertFigures {
    let mut episodes = Vec::new();
    for (label, mut cells) in attacks {
        cells.sort_unstable();
        episodes.extend(cells.chunk_by(|((a, _), _), ((b, _), _)| b - a <= GAP).map(|run| {
            Episode {
                label,
                start: run[0].0.0,
                end: run[run.len() - 1].0.0 + 1,
                records: run.iter().map(|(_, records)| records).sum(),
                pairs: run.iter().map(|&((_, pair), _)| pair).collect(),
                delay: None,
            }
        }));
    }

    let mut false_alerts = 0;
    for firing in firings {
        let mut matched = false;
        for episode in &mut episodes {
            let timely =
                (episode.start as f64..=(episode.end + GRACE) as f64).contains(&firing.minute);
            if timely
                && firing.pairs.iter().take(EDGES_READ).any(|pair| episode.pairs.contains(pair))
            {
                episode.delay.get_or_insert(firing.minute - episode.start as f64);
                matched = true;
            }
        }
        false_alerts += usize::from(!matched);
    }

    let matched = episodes.iter().filter(|episode| episode.delay.is_some()).count();
    episodes.retain(|episode| episode.records >= LEAST_RECORDS && episode.label != IGNORED);
    let by_attack = episodes.chunk_by(|a, b| a.label == b.label);
    AlertFigures {
        overall: catch(&episodes),
        alerts: firings.len(),
        false_alerts,
        days: to_places(days, 2),
        false_alerts_per_day: to_places(false_alerts as f64 / days, 2),
        alerts_per_matched_episode: (matched > 0)
            .then(|| to_places((firings.len() - false_alerts) as f64 / matched as f64, 2)),
        by_attack: by_attack
            .map(|episodes| (episodes[0].label.to_owned(), catch(episodes)))
            .collect(),
    }
}

fn catch(episodes: &[Episode<'_>]) -> Catch {
    let mut delays: Vec<f64> = episodes.iter().filter_map(|episode| episode.delay).collect();
    delays.sort_by(f64::total_cmp);
    let caught = delays.len();
    Catch {
        episodes: episodes.len(),
        caught,
        median_delay_minutes: (caught > 0)
            .then(|| (delays[(caught - 1) / 2] + delays[caught / 2]) / 2.0),
    }
}
