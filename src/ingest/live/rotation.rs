//! The files that one followed path has named, in the order in which they were written.
//!
//! A file is known by its inode, and a place in it by a checksum of the bytes before that place.
//! That finds it again after a rename or a copy, and tells when it has been truncated and refilled.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

use crate::ingest::compression;

const CHECKED_BYTES: u64 = 1024;
/// Files of a folder that are looked at, and rotated files that wait to be read.
const MAX_NEIGHBOURS: usize = 10_000;
const MAX_WAITING: usize = 100;

/// How far a file has been read.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Place {
    pub(crate) inode: u64,
    pub(crate) offset: u64,
    pub(crate) checksum: u32,
    /// Lines read so far, and whether the rest of an overlong one is still to be passed over.
    pub(crate) line: u64,
    pub(crate) is_in_long_line: bool,
    /// When the file was last seen to change, in nanoseconds since 1970.
    pub(crate) modified: i64,
}

fn modified(metadata: &fs::Metadata) -> i64 {
    metadata.mtime().saturating_mul(1_000_000_000).saturating_add(metadata.mtime_nsec())
}

pub(super) struct Open {
    file: File,
    pub(super) place: Place,
}

impl Open {
    fn at_start(path: &Path) -> io::Result<Self> {
        // Opening a named pipe would wait for its writer.
        if !fs::metadata(path)?.is_file() {
            return Err(io::Error::other("not a regular file"));
        }
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        let place =
            Place { inode: metadata.ino(), modified: modified(&metadata), ..Place::default() };
        Ok(Self { file, place })
    }

    /// Up to `count` bytes from `offset` on.
    pub(super) fn read(&self, offset: u64, count: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; count.min(self.len().saturating_sub(offset) as usize)];
        let read = self.file.read_at(&mut bytes, offset)?;
        bytes.truncate(read);
        Ok(bytes)
    }

    pub(super) fn len(&self) -> u64 {
        self.file.metadata().map_or(0, |metadata| metadata.len())
    }

    /// The bytes just before `place`, if they are what was read there.
    pub(super) fn before(&self, place: &Place) -> Option<Vec<u8>> {
        let count = place.offset.min(CHECKED_BYTES);
        let bytes = self.read(place.offset - count, count as usize).ok()?;
        (bytes.len() as u64 == count && crc32fast::hash(&bytes) == place.checksum).then_some(bytes)
    }

    /// Moves past `read`, which follows `before`.
    pub(super) fn advance(&mut self, before: &[u8], read: &[u8]) {
        let last = |bytes: &[u8], count: usize| bytes[bytes.len().saturating_sub(count)..].to_vec();
        let checked = [before, &last(read, CHECKED_BYTES as usize)].concat();
        self.place.checksum = crc32fast::hash(&last(&checked, CHECKED_BYTES as usize));
        self.place.offset += read.len() as u64;
        self.place.modified =
            self.file.metadata().map_or(self.place.modified, |now| modified(&now));
    }

    pub(super) fn is_compressed(&self) -> bool {
        let head = self.read(0, 12).unwrap_or_default();
        let unpacked =
            compression::peek(Box::new(io::Cursor::new(head))).and_then(compression::unpack_once);
        matches!(unpacked, Ok((_, true)))
    }
}

pub(super) struct Rotation {
    path: PathBuf,
    /// The first is being read.
    pub(super) files: VecDeque<Open>,
    /// The inodes of rotated files that are not to be read: they have been, or are too old.
    passed: Vec<u64>,
}

impl Rotation {
    /// Starts with what is at `path` now, and leaves earlier files alone.
    pub(super) fn new(path: PathBuf) -> Self {
        let mut rotation = Self { path, files: VecDeque::new(), passed: Vec::new() };
        rotation.passed = rotation.neighbours(true).map(|open| open.place.inode).collect();
        rotation
    }

    pub(super) fn is_missing(&self) -> bool {
        !self.path.exists()
    }

    /// Goes on from a saved place. False if its file is gone.
    pub(super) fn resume(&mut self, place: &Place, passed: Vec<u64>) -> bool {
        self.passed = passed;
        let is_found = self.find(place);
        self.queue_rotated(place);
        is_found
    }

    pub(super) fn passed(&self) -> Vec<u64> {
        self.passed.clone()
    }

    /// The other files of the folder; with `rotated`, those named like `conn.log.1` or `conn.log-0131`.
    fn neighbours(&self, rotated: bool) -> impl Iterator<Item = Open> {
        let own = self.path.file_name().unwrap_or_default().as_encoded_bytes();
        let entries = self.path.parent().and_then(|folder| fs::read_dir(folder).ok());
        let entries = entries.into_iter().flatten().flatten().take(MAX_NEIGHBOURS);
        entries.filter_map(move |entry| {
            let is_wanted = match entry.file_name().as_encoded_bytes().strip_prefix(own) {
                Some([]) => false,
                Some([b'.' | b'-' | b'_', b'0'..=b'9', ..]) => true,
                _ => !rotated,
            };
            is_wanted.then(|| Open::at_start(&entry.path()).ok())?
        })
    }

    /// Puts the file that holds `place` first: the same one if it can be found, or else a copy.
    fn find(&mut self, place: &Place) -> bool {
        let candidates = |rotated| {
            let all = Open::at_start(&self.path).into_iter().chain(self.neighbours(rotated));
            all.filter(|open| open.before(place).is_some())
        };
        let is_new = |open: &Open| place.offset > 0 && !self.passed.contains(&open.place.inode);
        let found = (candidates(false).find(|open| open.place.inode == place.inode))
            .or_else(|| candidates(true).find(is_new));
        let Some(mut open) = found else { return false };
        open.place = Place { inode: open.place.inode, ..place.clone() };
        self.files.retain(|other| other.place.inode != open.place.inode);
        self.files.push_front(open);
        true
    }

    /// Adds the files that were begun and rotated away unseen, since `place` was read.
    fn queue_rotated(&mut self, place: &Place) {
        let mut unseen = Vec::new();
        let mut passed = Vec::new();
        for open in self.neighbours(true).filter(|open| !self.has(open.place.inode)) {
            let is_copy = place.offset > CHECKED_BYTES && open.before(place).is_some();
            let is_old =
                open.place.modified < place.modified || self.passed.contains(&open.place.inode);
            if is_old || is_copy || open.is_compressed() || unseen.len() == MAX_WAITING {
                passed.push(open.place.inode);
            } else {
                unseen.push(open);
            }
        }
        unseen.sort_by_key(|open| open.place.modified);
        self.files.extend(unseen);
        self.passed = passed;
    }

    fn has(&self, inode: u64) -> bool {
        self.files.iter().any(|open| open.place.inode == inode)
    }

    /// Looks for a new file at the path, and says whether there was one.
    pub(super) fn look(&mut self) -> io::Result<bool> {
        match fs::metadata(&self.path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(false),
            Ok(metadata) if self.has(metadata.ino()) || self.files.len() > MAX_WAITING => Ok(false),
            _ => {
                let newest = Open::at_start(&self.path)?;
                if let Some(place) = self.files.back().map(|last| last.place.clone()) {
                    self.queue_rotated(&place);
                }
                if !self.has(newest.place.inode) {
                    self.files.push_back(newest);
                }
                Ok(true)
            }
        }
    }

    /// The first file no longer holds what was read. Its rest is taken from a copy, if rotation
    /// made one, and then it is read from its start.
    pub(super) fn recover_from_truncation(&mut self) {
        let Some(truncated) = self.files.front_mut() else { return };
        let fresh = Place {
            inode: truncated.place.inode,
            modified: truncated.place.modified,
            ..Place::default()
        };
        let place = std::mem::replace(&mut truncated.place, fresh);
        self.find(&place);
    }

    pub(super) fn finish_first(&mut self) {
        self.passed.extend(self.files.pop_front().map(|open| open.place.inode));
    }
}
