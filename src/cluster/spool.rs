//! Messages on disk, one file each, until the broker has them.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// The least room that a file takes.
const BLOCK: u64 = 4096;
const UNFINISHED: &str = "new";

pub(super) struct Spool {
    dir: PathBuf,
    /// The number of each file and the room that it takes, oldest first.
    files: VecDeque<(u64, u64)>,
    next: u64,
    pub(super) bytes: u64,
    limit: u64,
    /// Messages given up for want of room, or as damaged.
    pub(super) dropped: u64,
}

impl Spool {
    pub(super) fn open(dir: &Path, limit: u64) -> io::Result<Self> {
        fs::create_dir_all(dir)?;
        let numbered = |entry: fs::DirEntry| {
            Some((
                entry.file_name().to_str()?.parse().ok()?,
                entry.metadata().ok()?.len().max(BLOCK),
            ))
        };
        let mut files: Vec<(u64, u64)> =
            fs::read_dir(dir)?.flatten().filter_map(numbered).collect();
        files.sort_unstable();
        let next = files.last().map_or(0, |(last, _)| last.saturating_add(1));
        let bytes = files.iter().map(|(_, room)| room).sum();
        Ok(Self { dir: dir.to_owned(), files: files.into(), next, bytes, limit, dropped: 0 })
    }

    fn path(&self, number: u64) -> PathBuf {
        self.dir.join(format!("{number:020}"))
    }

    pub(super) fn len(&self) -> usize {
        self.files.len()
    }

    /// Once this has returned, the message outlives a crash. The oldest make room for it.
    pub(super) fn push(&mut self, message: &[u8]) -> io::Result<()> {
        let room = (message.len() as u64).max(BLOCK);
        while let Some(&(oldest, _)) = self.files.front().filter(|_| self.bytes + room > self.limit)
        {
            self.remove(oldest);
            self.dropped += 1;
        }
        let unfinished = self.dir.join(UNFINISHED);
        let write = || {
            let mut file = File::create(&unfinished)?;
            file.write_all(message)?;
            file.sync_all()?;
            fs::rename(&unfinished, self.path(self.next))?;
            File::open(&self.dir)?.sync_all()
        };
        write().inspect_err(|_| self.dropped += 1)?;
        self.files.push_back((self.next, room));
        self.next += 1;
        self.bytes += room;
        Ok(())
    }

    pub(super) fn oldest(&self) -> Option<(u64, PathBuf)> {
        self.files.front().map(|&(number, _)| (number, self.path(number)))
    }

    /// False if it has gone already.
    pub(super) fn remove(&mut self, oldest: u64) -> bool {
        let Some(&(_, room)) = self.files.front().filter(|&&(number, _)| number == oldest) else {
            return false;
        };
        // One that stays behind is sent again by the next run, which changes nothing.
        let _ = fs::remove_file(self.path(oldest));
        self.files.pop_front();
        self.bytes -= room;
        true
    }
}
