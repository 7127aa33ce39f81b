//! Stored format: the names that have been learned, and those that wait for their slice.

use std::net::IpAddr;
use std::sync::Arc;

use crate::state::declare::{choices, records};
use crate::state::{Load, Rows, Save};
use crate::{model, present, slice};

choices! {
    enum NameSource for model::NameSource { Dhcp, Dns, Tls }
}

records! {
    struct Sighting for model::Sighting {
        time: i64,
        address: IpAddr,
        source: NameSource,
        name: String,
        client: Option<IpAddr>,
    }

    struct LearnedName for present::LearnedName {
        name: String,
        source: NameSource,
        first_seen: i64,
        last_seen: i64,
        client: Option<IpAddr>,
    }

    struct Owner for model::Owner {
        asn: Option<u32>,
        organisation: Option<String>,
        country: Option<String>,
    }
}

#[derive(Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct LearnedNames<'a> {
    /// Each address, with its names best first.
    table: Rows<'a, (IpAddr, Vec<LearnedName>)>,
    now: Option<i64>,
}

/// Each with the index of its slice.
pub(crate) type WaitingNames = Vec<(i64, Sighting)>;

impl Save<'_, model::HostName> for String {
    fn save(name: &model::HostName) -> Self {
        name.as_str().to_owned()
    }
}

impl Load<String> for model::HostName {
    fn load(text: String) -> Self {
        Self::restore(text)
    }
}

impl<'a> Save<'a, present::LearnedNames> for LearnedNames<'a> {
    fn save(learned: &'a present::LearnedNames) -> Self {
        let row = |(address, names): (&IpAddr, &Arc<[present::LearnedName]>)| {
            (*address, names.iter().map(LearnedName::save).collect())
        };
        Self {
            table: Rows::of(move || learned.table.iter().map(row)),
            now: Save::save(&learned.now),
        }
    }
}

impl Load<LearnedNames<'_>> for present::LearnedNames {
    fn load(record: LearnedNames<'_>) -> Self {
        let rows = record.table.into_vec().into_iter();
        let table =
            rows.map(|(address, names)| (address, names.into_iter().map(Load::load).collect()));
        let mut learned = Self {
            table: Arc::new(table.collect()),
            now: Load::load(record.now),
            ..Self::default()
        };
        learned.recount();
        learned
    }
}

impl Save<'_, slice::WaitingNames> for WaitingNames {
    fn save(waiting: &slice::WaitingNames) -> Self {
        waiting
            .all()
            .into_iter()
            .map(|(index, sighting)| (index, Sighting::save(sighting)))
            .collect()
    }
}

impl Load<WaitingNames> for slice::WaitingNames {
    fn load(record: WaitingNames) -> Self {
        let mut waiting = Self::default();
        record.into_iter().for_each(|(index, sighting)| waiting.add(index, Load::load(sighting)));
        waiting
    }
}
