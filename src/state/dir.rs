//! The state folder: one process at a time, and a state that is replaced whole or not at all.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::envelope::{Unopened, VERSION, open};
use super::v2;
use crate::model::Time;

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
    #[error("{0} {1}, or use another --state-dir")]
    Refused(PathBuf, Unopened),
    #[error("cannot use {0}: {1}")]
    Unusable(PathBuf, io::Error),
}

pub(crate) struct StateDir {
    path: PathBuf,
    /// The folder itself is locked, which needs no room on the disk and ends with the process.
    locked: File,
    /// The version of the state file, while that is an older one of which no copy has been kept.
    older: Option<u32>,
}

impl StateDir {
    /// Creates the folder if need be.
    pub(crate) fn lock(path: &Path) -> Result<Self, StateError> {
        let unusable = |error| StateError::Unusable(path.to_owned(), error);
        fs::DirBuilder::new().recursive(true).mode(0o700).create(path).map_err(unusable)?;
        let locked = File::open(path).map_err(unusable)?;
        match locked.try_lock() {
            Ok(()) => Ok(Self { path: path.to_owned(), locked, older: None }),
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
    pub(crate) fn load(&mut self) -> Result<Option<v2::Daemon<'static>>, StateError> {
        let path = self.file();
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            read => read.map_err(|error| StateError::Unusable(path.clone(), error))?,
        };
        match open(&bytes) {
            Ok(opened) => {
                self.older = Some(opened.version).filter(|&version| version < VERSION);
                Ok(Some(opened.body))
            }
            Err(Unopened::Damaged(cause)) => {
                let stamp = Time::now().compact();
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
            Err(refusal) => Err(StateError::Refused(path, refusal)),
        }
    }

    /// An earlier release cannot read what this one saves, so its state is kept for going back.
    fn keep_older(&mut self) -> io::Result<()> {
        let Some(version) = self.older else { return Ok(()) };
        let file = self.file();
        let copy = self.join(&format!("{STATE}.v{version}"));
        // One from an earlier upgrade is out of date.
        let _ = fs::remove_file(&copy);
        // A link needs no room, and a save replaces the file without writing into it.
        fs::hard_link(&file, &copy).or_else(|_| {
            fs::copy(&file, &copy)?;
            File::open(&copy)?.sync_all()
        })?;
        self.locked.sync_all()?;
        self.older = None;
        tracing::info!(
            "the state moves from format version {version} to {VERSION}. To go back to the earlier \
             release, stop Salient and rename {} to {}",
            copy.display(),
            file.display()
        );
        Ok(())
    }

    /// On failure the earlier state stays as it was.
    pub(crate) fn save(&mut self, sealed: &[u8]) -> io::Result<()> {
        self.keep_older()?;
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
