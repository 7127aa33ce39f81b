//! A file that a setting names and another program keeps up to date, such as a threat list.
//!
//! All copies of the configuration share what was last read from it. If it cannot be read again,
//! that stays in use.

use std::fmt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use serde::Deserialize;

use super::sync::lock;

const POLL: Duration = Duration::from_secs(1);

/// Makes sense of a whole file, or says why it cannot.
pub(crate) type FileReader<T> = fn(&Path) -> Result<T, String>;

#[derive(Deserialize)]
#[serde(from = "PathBuf", bound = "")]
pub(crate) struct WatchedFile<T> {
    pub(crate) path: PathBuf,
    shared: Arc<Mutex<Reading<T>>>,
}

/// What came of reading the file.
struct Reading<T> {
    /// From the last time that it succeeded.
    contents: Option<Arc<T>>,
    /// From the last time, if that failed.
    failure: Option<String>,
    version: Option<Version>,
}

/// Changes when a file is written, replaced, or has its permissions changed.
#[derive(Clone, Copy, PartialEq)]
struct Version {
    inode: u64,
    length: u64,
    modified: Option<SystemTime>,
    changed: i64,
}

impl Version {
    fn of(path: &Path) -> Option<Self> {
        let file = path.metadata().ok()?;
        let modified = file.modified().ok();
        Some(Self { inode: file.ino(), length: file.len(), modified, changed: file.ctime() })
    }
}

impl<T> WatchedFile<T> {
    pub(crate) fn contents(&self) -> Option<Arc<T>> {
        lock(&self.shared).contents.clone()
    }

    /// The path, and why the file could not be read the last time.
    pub(crate) fn failure(&self) -> Option<String> {
        let failure = lock(&self.shared).failure.clone()?;
        Some(format!("{}: {failure}", self.path.display()))
    }

    pub(crate) fn read(&self, reader: FileReader<T>) {
        let version = Version::of(&self.path);
        let result = match self.path.metadata() {
            Ok(file) if file.is_file() => reader(&self.path),
            Ok(_) => Err("not a regular file".to_owned()),
            Err(error) => Err(error.to_string()),
        };
        let mut reading = lock(&self.shared);
        reading.version = version;
        reading.failure = result.map(|contents| reading.contents = Some(contents.into())).err();
    }

    /// If this could not be read, goes on with what an `earlier` configuration had of the same file.
    pub(crate) fn inherit(&self, earlier: &Self) {
        if self.path == earlier.path && self.contents().is_none() {
            let contents = earlier.contents();
            lock(&self.shared).contents = contents;
        }
    }
}

impl<T: Send + Sync + 'static> WatchedFile<T> {
    /// Reads the file again whenever it has changed, on a thread that ends with the last copy of this.
    pub(crate) fn watch(&self, reader: FileReader<T>) -> std::io::Result<()> {
        let (path, shared) = (self.path.clone(), Arc::downgrade(&self.shared));
        let watch = move || {
            let mut before = Version::of(&path);
            while let Some(shared) = shared.upgrade() {
                let now = Version::of(&path);
                // A file that differs at each look is still being written.
                if now == before && now != lock(&shared).version {
                    Self { path: path.clone(), shared }.read(reader);
                }
                before = now;
                std::thread::sleep(POLL);
            }
        };
        std::thread::Builder::new().name("watch".to_owned()).spawn(watch).map(drop)
    }
}

impl<T> From<PathBuf> for WatchedFile<T> {
    fn from(path: PathBuf) -> Self {
        let unread = Reading { contents: None, failure: None, version: None };
        Self { path, shared: Arc::new(Mutex::new(unread)) }
    }
}

impl<T> Clone for WatchedFile<T> {
    fn clone(&self) -> Self {
        Self { path: self.path.clone(), shared: Arc::clone(&self.shared) }
    }
}

impl<T> PartialEq for WatchedFile<T> {
    fn eq(&self, other: &Self) -> bool {
        self.path == other.path
    }
}

impl<T> fmt::Debug for WatchedFile<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path.fmt(formatter)
    }
}
