//! Stored format: what the kinds of evidence remember, and what they have found.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::links::Service;
use crate::detect::evidence;
use crate::model;
use crate::state::declare::{choices, records};
use crate::state::{Load, Rows, Save};

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Kinds<'a> {
    relationships: Rows<'a, (Key, Relationship)>,
    /// By their names. A table that is missing starts empty, as a new kind's does.
    counters: BTreeMap<String, Rows<'a, (Key, Counter)>>,
}

impl<'a> Save<'a, evidence::Kinds> for Kinds<'a> {
    fn save(kinds: &'a evidence::Kinds) -> Self {
        let counters = kinds.counters().map(|one| (one.name.to_owned(), Save::save(&one.table)));
        Self { relationships: Save::save(&kinds.relationships.table), counters: counters.collect() }
    }
}

impl Load<Kinds<'_>> for evidence::Kinds {
    fn load(mut record: Kinds<'_>) -> Self {
        let mut kinds = Self::default();
        kinds.relationships.table = Load::load(record.relationships);
        for counters in kinds.counters_mut() {
            counters.table = Load::load(record.counters.remove(counters.name).unwrap_or_default());
        }
        kinds
    }
}

/// A kind of evidence, by its name.
#[derive(Serialize, Deserialize)]
pub(crate) struct KindName(String);

impl KindName {
    pub(crate) fn own_past() -> Self {
        Self::save(&model::Evidence::OWN_PAST)
    }
}

impl Save<'_, &'static str> for KindName {
    fn save(name: &&'static str) -> Self {
        Self((*name).to_owned())
    }
}

impl Load<KindName> for &'static str {
    fn load(record: KindName) -> Self {
        evidence::kind_names().into_iter().find(|&name| name == record.0).unwrap_or("unknown")
    }
}

records! {
    struct Key for evidence::Key {
        src: IpAddr,
        dst: IpAddr,
        service: Service,
    }

    struct Counter for evidence::Counter {
        value: f32,
        at: i64,
    }

    struct Relationship for evidence::Relationship {
        since: i64,
        last: i64,
        is_new: bool,
        source_uptime: f32,
        connections: f32,
        failures: f32,
        recent: f32,
        live_minutes: f32,
        failed_minutes: f32,
        gaps: Recent,
        sizes: Recent,
        run: Run,
        longest_run: f32,
    }

    struct Recent for evidence::Recent {
        last: [f32; 2],
        compared: f32,
        share_alike: f32,
        typical: f32,
    }

    struct Run for evidence::Run {
        since: i64,
        connections: f32,
    }

    struct Evidence for model::Evidence {
        kind: KindName,
        behaviour: Behaviour,
        nats: f32,
        is_additive: bool,
        pooling: Pooling,
        service: Service,
        since: i64,
        last: i64,
        facts: Facts,
    }

    struct Pooling for model::Pooling {
        at_source: bool,
        at_destination: bool,
    }

    struct Facts for model::Facts {
        connections: u32,
        failures: u32,
        period: Option<f32>,
        size: Option<f32>,
        other_callers: Option<u32>,
        remark: Option<Arc<str>>,
    }
}

choices! {
    enum Behaviour for model::Behaviour {
        Scan, Flood, Guessing, Beacon, Upload, Spam, Lateral, Listed, Change,
    }
}
