//! The questions that sentences and the page ask about an address.

use std::net::IpAddr;
use std::sync::Arc;

use serde::Serialize;

use super::learned::{LearnedName, LearnedNames};
use super::options::NamesConfig;
use crate::model::{NameSource, Networks, Owner, Slice, ThreatList, Time};

/// A copy is cheap, and its names stay as they are.
#[derive(Debug, Clone, Default)]
pub(crate) struct Directory {
    pub(crate) learned: LearnedNames,
    settings: Arc<Settings>,
}

#[derive(Debug, Default)]
struct Settings {
    networks: Networks,
    names: NamesConfig,
    lists: Vec<ThreatList>,
}

/// All that is known of who a host is, as the API gives it.
#[derive(Debug, Serialize)]
pub(crate) struct HostIdentity<'a> {
    name: Option<&'a str>,
    /// Best first.
    names: Vec<KnownName<'a>>,
    owner: Option<Owner>,
    lists: Vec<&'a str>,
}

#[derive(Debug, Serialize)]
struct KnownName<'a> {
    name: &'a str,
    source: &'static str,
    first_seen: Option<Time>,
    last_seen: Option<Time>,
}

impl Directory {
    pub(crate) fn of(learned: LearnedNames) -> Self {
        Self { learned, settings: Arc::default() }
    }

    /// What has been learned stays.
    pub(crate) fn configure(
        &mut self,
        networks: &Networks,
        names: &NamesConfig,
        lists: &[ThreatList],
    ) {
        let settings =
            Settings { networks: networks.clone(), names: names.clone(), lists: lists.to_vec() };
        self.settings = Arc::new(settings);
    }

    pub(crate) fn learn(&mut self, slice: &Slice) {
        self.learned.learn(&slice.names, slice.end, &self.settings.names);
    }

    pub(crate) fn lists(&self) -> &[ThreatList] {
        &self.settings.lists
    }

    /// The setting that names each file that cannot be read, and the cause.
    pub(crate) fn failures(&self) -> impl Iterator<Item = (String, String)> {
        let lists = self.lists().iter();
        let lists =
            lists.filter_map(|list| Some((format!("list {}", list.name), list.file.failure()?)));
        let owners = self.settings.names.owners.iter().enumerate();
        lists.chain(
            owners.filter_map(|(index, file)| {
                Some((format!("names.owners[{index}]"), file.failure()?))
            }),
        )
    }

    fn learned_names(&self, address: IpAddr) -> impl Iterator<Item = &LearnedName> + Clone {
        self.learned.of(address, &self.settings.names)
    }

    /// The name to show beside an address: the configured one, or else the best that was learned.
    pub(crate) fn name(&self, address: IpAddr) -> Option<&str> {
        self.name_for(address, |_| false)
    }

    /// The same, where it is known who called. A shared server has many names, and the one that
    /// matters is the one that a caller asked for.
    pub(crate) fn name_for(
        &self,
        address: IpAddr,
        is_caller: impl Fn(IpAddr) -> bool,
    ) -> Option<&str> {
        self.settings.networks.name(address).or_else(|| {
            let mut names = self.learned_names(address);
            let fits = |known: &&LearnedName| {
                known.source == NameSource::Dhcp || known.client.is_some_and(&is_caller)
            };
            Some(names.clone().find(fits).or(names.next())?.name.as_str())
        })
    }

    pub(crate) fn owner(&self, address: IpAddr) -> Option<Owner> {
        let mut owner = Owner::default();
        for database in self.settings.names.owners.iter().filter_map(|file| file.contents()) {
            database.complete(address, &mut owner);
        }
        (owner != Owner::default()).then_some(owner)
    }

    /// The names of the threat lists that hold `address`.
    pub(crate) fn lists_with(&self, address: IpAddr) -> impl Iterator<Item = &str> {
        let holds =
            move |list: &&ThreatList| list.file.contents().is_some_and(|set| set.contains(address));
        self.lists().iter().filter(holds).map(|list| list.name.as_str())
    }

    pub(crate) fn about(&self, address: IpAddr) -> HostIdentity<'_> {
        let configured = self.settings.networks.name(address).map(|name| KnownName {
            name,
            source: "configured",
            first_seen: None,
            last_seen: None,
        });
        let learned = self.learned_names(address).map(|known| KnownName {
            name: known.name.as_str(),
            source: known.source.name(),
            first_seen: Some(known.first_seen),
            last_seen: Some(known.last_seen),
        });
        HostIdentity {
            name: self.name(address),
            names: configured.into_iter().chain(learned).collect(),
            owner: self.owner(address),
            lists: self.lists_with(address).collect(),
        }
    }

    /// Up to `limit` hosts with a name that contains `text` in any case, each with that name.
    /// The shortest names come first, and so do exact matches.
    pub(crate) fn search(&self, text: &str, limit: usize) -> Vec<(IpAddr, &str)> {
        let text = text.to_lowercase();
        let matches = |name: &&str| name.to_lowercase().contains(&text);
        let configured = self.settings.networks.0.iter().filter_map(|network| {
            Some((network.cidr.as_host()?, network.name.as_deref().filter(matches)?))
        });
        let mut found = Vec::from_iter(configured);
        let configured = found.len();
        for &address in self.learned.table.keys() {
            let names = self.learned_names(address).map(|known| known.name.as_str());
            if let Some(name) = names.filter(matches).min_by_key(|name| name.len())
                && found[..configured].iter().all(|&(other, _)| other != address)
            {
                found.push((address, name));
            }
        }
        found.sort_unstable_by_key(|&(address, name)| (name.len(), name, address));
        found.truncate(limit);
        found
    }
}
