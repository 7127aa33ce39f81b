//! Reads the threat lists and the databases of owners that the configuration names.

use super::{Config, ConfigError};
use crate::ingest::read_threat_list;
use crate::present::{Directory, OwnerDatabase};

impl Config {
    /// One that has learned no names.
    pub(crate) fn directory(&self) -> Directory {
        let mut directory = Directory::default();
        directory.configure(&self.networks, &self.names, &self.lists);
        directory
    }

    fn read_files(&self) {
        self.lists.iter().for_each(|list| list.file.read(read_threat_list));
        self.names.owners.iter().for_each(|file| file.read(OwnerDatabase::read));
    }

    /// For a command that ends by itself. Its result would mislead if a file were missing.
    pub(crate) fn require_files(&self) -> Result<(), ConfigError> {
        self.read_files();
        let failure = self.directory().failures().next();
        failure.map_or(Ok(()), |(setting, cause)| Err(ConfigError(format!("{setting}: {cause}"))))
    }

    /// For a daemon, which reports a file that it cannot read as a fault, and reads it when it changes.
    pub(crate) fn watch_files(&self) -> Result<(), ConfigError> {
        self.read_files();
        let lists = self.lists.iter().map(|list| list.file.watch(read_threat_list));
        let owners = self.names.owners.iter().map(|file| file.watch(OwnerDatabase::read));
        let started: std::io::Result<()> = lists.chain(owners).collect();
        started.map_err(|error| ConfigError(format!("cannot watch lists and owners: {error}")))
    }

    /// After a reload, a file that cannot be read keeps what the `earlier` configuration had of it.
    pub(crate) fn inherit_files(&self, earlier: &Self) {
        for list in &self.lists {
            earlier.lists.iter().for_each(|old| list.file.inherit(&old.file));
        }
        for file in &self.names.owners {
            earlier.names.owners.iter().for_each(|old| file.inherit(old));
        }
    }
}
