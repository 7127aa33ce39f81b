//! The range of every setting.

use std::fmt::Display;
use std::ops::RangeInclusive;

use super::Config;
use crate::model::Period;

/// Lateness keeps slices open, so it is limited in slices too.
const MOST_SLICES_LATE: i64 = 10_000;
const MOST_SOURCES: usize = 256;
const LONGEST_NAME: usize = 64;

#[derive(Debug, thiserror::Error)]
#[error("{key}: {problem}")]
pub(crate) struct Invalid {
    pub(crate) key: String,
    pub(crate) problem: String,
}

impl Config {
    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        let (slice, dominant) = (&self.slice, &self.dominant);
        require(
            "slice.duration",
            slice.duration,
            slice.duration >= Period::MILLISECOND,
            "at least 1ms",
        )?;
        within("slice.records", slice.records.unwrap_or(1), 1..=1_000_000_000_000)?;
        let open = slice.lateness().micros() / slice.duration.micros();
        let bounded = open <= MOST_SLICES_LATE || slice.lateness() <= Period::seconds(60);
        require("slice.lateness", slice.lateness(), bounded, "at most 10000 times slice.duration")?;
        within("slice.max_pairs", slice.max_pairs, 1..=100_000_000)?;

        within("dominant.window", dominant.window, 1..=100_000)?;
        within("dominant.every", dominant.every, 1..=100_000)?;
        within("dominant.terms", dominant.terms, 1..=100)?;
        require(
            "dominant.theta",
            dominant.theta,
            (0.0..1.0).contains(&dominant.theta),
            "at least 0 and below 1",
        )?;
        within("dominant.max_edges", dominant.max_edges, 1..=10_000_000)?;
        within("dominant.max_hosts", dominant.max_hosts, 100..=100_000_000)?;
        within("dominant.listed", dominant.listed, 1..=100)?;

        let salient = &self.salient;
        within("salient.sensitivity", salient.sensitivity, 0.1..=10.0)?;
        within("salient.resolve_after", salient.resolve_after, 1..=100_000)?;
        within("salient.listed", salient.listed, 1..=1000)?;
        within("salient.max_alerts", salient.max_alerts, 1..=1000)?;
        within("salient.max_pairs", salient.max_pairs, 100..=100_000_000)?;
        within("salient.max_hosts", salient.max_hosts, 100..=100_000_000)?;
        within("salient.max_new_pairs", salient.max_new_pairs, 100..=100_000_000)?;
        within("salient.max_relationships", salient.max_relationships, 100..=100_000_000)?;
        within("names.max_names", self.names.max_names, 100..=10_000_000)?;
        within("names.owners", self.names.owners.len(), 0..=4)?;
        within("lists", self.lists.len(), 0..=32)?;
        within("history.max_incidents", self.history.max_incidents, 0..=100_000)?;
        let hosts = &self.history.hosts;
        within("history.hosts.max_mib", hosts.max_mib, 16..=1_000_000)?;
        within("history.hosts.max_per_hour", hosts.max_per_hour, 100..=10_000_000)?;
        within("notify.alertmanagers", self.notify.alertmanagers.len(), 0..=16)?;
        self.notify.check().map_err(|(index, problem)| Invalid {
            key: format!("notify.receivers[{index}]"),
            problem,
        })?;
        let (second, year) = (Period::seconds(1), Period::seconds(366 * 86_400));
        within("notify.max_age", self.notify.max_age.unwrap_or(year), second..=year)?;
        within("faults.grace", self.faults.grace, second..=Period::seconds(86_400))?;
        within("faults.min_silence", self.faults.min_silence, second..=year)?;
        within("publish.host_names", self.publish.host_names.len(), 0..=1000)?;
        within("kafka.partitions", self.kafka.partitions, 1..=10_000)?;
        within("kafka.max_message_bytes", self.kafka.max_message_bytes, 10_000..=16_000_000)?;
        within("sensor.max_spool_mib", self.sensor.max_spool_mib, 1..=1_000_000)?;
        within("analyser.max_waiting_links", self.analyser.max_waiting_links, 1..=1_000_000_000)?;
        within("analyser.max_segments", self.analyser.max_segments, 1..=100_000)?;
        self.validate_sources()?;
        self.validate_policy()
    }

    fn validate_sources(&self) -> Result<(), Invalid> {
        fn distinct<T: PartialEq>(key: &'static str, list: &[T]) -> Result<(), Invalid> {
            within(key, list.len(), 0..=MOST_SOURCES)?;
            match (1..list.len()).find(|&index| list[..index].contains(&list[index])) {
                Some(index) => {
                    let problem = format!(
                        "entry {} repeats an earlier one, and would count twice",
                        index + 1
                    );
                    Err(Invalid { key: key.to_owned(), problem })
                }
                None => Ok(()),
            }
        }
        let sources = &self.sources;
        distinct("sources.interfaces", &sources.interfaces)?;
        distinct("sources.topics", &sources.topics)?;
        distinct("sources.collect", &sources.collect)?;
        distinct("sources.syslog", &sources.syslog)?;
        distinct(
            "sources.follow",
            &Vec::from_iter(sources.follow.iter().flat_map(std::path::absolute)),
        )?;
        within("sources.snap_length", sources.snap_length, 64..=65_535)?;
        within("sources.buffer_mib", sources.buffer_mib, 1..=2047)?;
        within("sources.max_queued", sources.max_queued, 1..=100_000_000)?;
        within("input.max_flows", self.input.max_flows, 100..=100_000_000)?;
        within("export.max_templates", self.export.max_templates, 1..=1_000_000)
    }

    fn validate_policy(&self) -> Result<(), Invalid> {
        let invalid = |key, problem: &str| Err(Invalid { key, problem: problem.to_owned() });
        let is_name = |name: &str| {
            (1..=LONGEST_NAME).contains(&name.chars().count()) && !name.contains(char::is_control)
        };
        let bad_name = format!("a name is one line of 1 to {LONGEST_NAME} characters");
        for (index, network) in self.networks.0.iter().enumerate() {
            if network.name.as_deref().is_some_and(|name| !is_name(name)) {
                return invalid(format!("networks[{index}].name"), &bad_name);
            }
        }
        for (index, list) in self.lists.iter().enumerate() {
            if !is_name(&list.name) {
                return invalid(format!("lists[{index}].name"), &bad_name);
            } else if self.lists[..index].iter().any(|earlier| earlier.name == list.name) {
                return invalid(
                    format!("lists[{index}].name"),
                    "an earlier list has this name; each needs its own",
                );
            }
        }
        for (index, rule) in self.allow.iter().enumerate() {
            if !is_name(&rule.name) {
                return invalid(format!("allow[{index}].name"), &bad_name);
            } else if self.allow[..index].iter().any(|earlier| earlier.name == rule.name) {
                return invalid(
                    format!("allow[{index}].name"),
                    "an earlier rule has this name; each needs its own",
                );
            } else if rule.src.is_none() && rule.dst.is_none() && rule.port.is_none() {
                return invalid(
                    format!("allow[{index}]"),
                    "this would allow everything; give a src, dst or port",
                );
            }
        }
        Ok(())
    }
}

fn require(
    key: &'static str,
    value: impl Display,
    holds: bool,
    wanted: &str,
) -> Result<(), Invalid> {
    if holds {
        return Ok(());
    }
    let problem = format!("{value} is out of range; it must be {wanted}");
    Err(Invalid { key: key.to_owned(), problem })
}

fn within<T: Display + PartialOrd>(
    key: &'static str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<(), Invalid> {
    let wanted = format!("from {} to {}", range.start(), range.end());
    require(key, &value, range.contains(&value), &wanted)
}
