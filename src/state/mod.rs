//! The state folder: one process at a time, and a state that is replaced whole or not at all.

#[cfg(feature = "kafka")]
mod checkpoint_store;
mod envelope;

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::model::Time;
#[cfg(feature = "kafka")]
pub(crate) use checkpoint_store::CheckpointStore;
pub(crate) use envelope::{Unopened, encode, open, seal};

const STATE: &str = "state";
const UNFINISHED: &str = "state.new";

/// The `state` section of the configuration.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct StateConfig {
    pub(crate) dir: Option<PathBuf>,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum StateError {
    #[error(
        "the state folder {0} is in use by another process; stop that one, or use another --state-dir"
    )]
    InUse(PathBuf),
    #[error(
        "{path} has format version {version}, from a newer Salient; this one reads up to version {known}. \
         Upgrade, or use another --state-dir",
        known = envelope::VERSION
    )]
    Newer { path: PathBuf, version: u32 },
    #[error("cannot use {0}: {1}")]
    Unusable(PathBuf, io::Error),
}

pub(crate) struct StateDir {
    path: PathBuf,
    /// The folder itself is locked, which needs no room on the disk and ends with the process.
    locked: File,
}

impl StateDir {
    /// Creates the folder if need be.
    pub(crate) fn lock(path: &Path) -> Result<Self, StateError> {
        let unusable = |error| StateError::Unusable(path.to_owned(), error);
        fs::DirBuilder::new().recursive(true).mode(0o700).create(path).map_err(unusable)?;
        let locked = File::open(path).map_err(unusable)?;
        match locked.try_lock() {
            Ok(()) => Ok(Self { path: path.to_owned(), locked }),
            Err(TryLockError::WouldBlock) => Err(StateError::InUse(path.to_owned())),
            Err(TryLockError::Error(error)) => Err(unusable(error)),
        }
    }

    pub(crate) fn file(&self) -> PathBuf {
        self.path.join(STATE)
    }

    fn join(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// `None` if there is no state, or if it was damaged and has been set aside.
    pub(crate) fn load<T: DeserializeOwned>(&self) -> Result<Option<T>, StateError> {
        let path = self.file();
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            read => read.map_err(|error| StateError::Unusable(path.clone(), error))?,
        };
        match open(&bytes) {
            Ok(state) => Ok(Some(state)),
            Err(Unopened::Newer(version)) => Err(StateError::Newer { path, version }),
            Err(Unopened::Damaged(cause)) => {
                let stamp = Time::now().to_string().replace(['-', ':'], "");
                let aside = self.join(&format!("{STATE}.damaged-{stamp}"));
                fs::rename(&path, &aside)
                    .map_err(|error| StateError::Unusable(path.clone(), error))?;
                tracing::error!(
                    "{} is damaged: {cause}. It is kept as {}, and learning starts afresh",
                    path.display(),
                    aside.display()
                );
                Ok(None)
            }
        }
    }

    /// On failure the earlier state stays as it was.
    pub(crate) fn save(&self, sealed: &[u8]) -> io::Result<()> {
        let unfinished = self.join(UNFINISHED);
        let write = || {
            let mut file = OpenOptions::new()
                .write(true)
                .create(true)
                .truncate(true)
                .mode(0o600)
                .open(&unfinished)?;
            file.write_all(sealed)?;
            file.sync_all()?;
            fs::rename(&unfinished, self.file())?;
            self.locked.sync_all()
        };
        // The part that was written would only keep the disk full.
        write().inspect_err(|_| _ = fs::remove_file(&unfinished))
    }
}
