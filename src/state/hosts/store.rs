//! The redb file. Each hour of each segment is a table of blocks, and an index lists the hours.

use std::fs::{DirBuilder, OpenOptions};
use std::io::{self, ErrorKind};
use std::net::IpAddr;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use redb::backends::InMemoryBackend;
use redb::{
    Database, ReadTransaction, ReadableDatabase, ReadableTable, TableDefinition, WriteTransaction,
};

use super::format::{self, Block, VERSION};
use super::hour::Hour;
use crate::model::{Cidr, HostHour, Talker, Time, address_order};

const FORMAT: TableDefinition<'_, &str, u32> = TableDefinition::new("format");
/// By hour and segment: the bytes that it takes, the end of its newest slice, its busiest hosts.
const INDEX: TableDefinition<'_, (i64, &str), (u64, i64, &[u8])> = TableDefinition::new("hours");
/// By the first address of each block.
type Blocks<'a> = TableDefinition<'a, (bool, u128), &'static [u8]>;

const CACHE_BYTES: usize = 16 << 20;
const PAGE_BYTES: u64 = 4096;
/// The file grows by doubling, so it stays within a limit only while the data fills less than half.
const USABLE_SHARE: f64 = 0.45;
/// Besides an hour's newest version, there are on the disk the two that it is replacing.
const VERSIONS: u64 = 3;

#[derive(Debug, thiserror::Error)]
pub(super) enum StoreError {
    #[error("is damaged: {0}")]
    Damaged(String),
    #[error("has format version {0}, from a newer Salient; this one reads version {VERSION}")]
    Newer(u32),
    #[error("is too small for one hour of this network, which takes {0} bytes")]
    TooSmall(u64),
    #[error("cannot be used: {0}")]
    Unusable(String),
}

impl<E: Into<redb::Error>> From<E> for StoreError {
    fn from(error: E) -> Self {
        match error.into() {
            redb::Error::Io(error) => match error.kind() {
                ErrorKind::InvalidData | ErrorKind::UnexpectedEof => {
                    Self::Damaged(error.to_string())
                }
                _ => Self::Unusable(error.to_string()),
            },
            redb::Error::Corrupted(cause) => Self::Damaged(cause),
            other => Self::Unusable(other.to_string()),
        }
    }
}

/// What the store may keep.
pub(super) struct Retention {
    pub(super) oldest_hour: i64,
    pub(super) max_bytes: u64,
}

/// An hour as it is written.
pub(super) struct PackedHour {
    pub(super) number: i64,
    pub(super) until: Time,
    blocks: Vec<Block>,
    talkers: Vec<u8>,
}

impl PackedHour {
    pub(super) fn of(hour: &Hour) -> io::Result<Self> {
        Ok(Self {
            number: hour.number,
            until: hour.until,
            blocks: format::pack(&hour.sorted())?,
            talkers: format::encode_talkers(&hour.busiest())?,
        })
    }
}

pub(super) struct Store(Database);

/// The hours of one segment, as they stood at one moment.
pub(super) struct Snapshot<'a> {
    transaction: ReadTransaction,
    segment: &'a str,
}

/// redb panics on some kinds of damage.
fn guarded<T>(work: impl FnOnce() -> Result<T, StoreError>) -> Result<T, StoreError> {
    let damaged = |_| Err(StoreError::Damaged("its pages make no sense".to_owned()));
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(damaged)
}

fn table_name(hour: i64, segment: &str) -> String {
    format!("{hour}/{segment}")
}

/// redb keeps a value, with its key, in a page whose size is a power of two.
fn room_for(value: &[u8]) -> u64 {
    (value.len() as u64 + 64).next_power_of_two().max(PAGE_BYTES)
}

impl Store {
    /// Creates the file if need be, and checks all of it. Without a path the store is in memory.
    pub(super) fn open(path: Option<&Path>) -> Result<Self, StoreError> {
        let new_file = path.filter(|path| !path.exists());
        // Half a new file, as a full disk leaves it, would later be taken for a damaged one.
        Self::open_and_check(path).inspect_err(|_| _ = new_file.map(std::fs::remove_file))
    }

    fn open_and_check(path: Option<&Path>) -> Result<Self, StoreError> {
        guarded(|| {
            if let Some(dir) = path.and_then(Path::parent) {
                DirBuilder::new().recursive(true).mode(0o700).create(dir)?;
            }
            let mut builder = Database::builder();
            builder.set_cache_size(CACHE_BYTES);
            let mut options = OpenOptions::new();
            options.read(true).write(true).create(true).mode(0o600);
            let mut database = match path {
                Some(path) => builder.create_file(options.open(path)?)?,
                None => builder.create_with_backend(InMemoryBackend::new())?,
            };
            database.check_integrity()?;
            let transaction = database.begin_write()?;
            let version = transaction.open_table(FORMAT)?.get("version")?.map(|one| one.value());
            if let Some(newer) = version.filter(|&version| version > VERSION) {
                return Err(StoreError::Newer(newer));
            } else if version.is_none() {
                transaction.open_table(FORMAT)?.insert("version", VERSION)?;
                transaction.open_table(INDEX)?;
                transaction.commit()?;
            }
            Ok(Self(database))
        })
    }

    /// Closing writes to the file, and so can meet damage too.
    pub(super) fn close(self) {
        let _ = guarded(|| {
            drop(self);
            Ok(())
        });
    }

    /// Gives free pages back to the file system.
    pub(super) fn compact(&mut self) -> Result<(), StoreError> {
        guarded(|| Ok(self.0.compact().map(drop)?))
    }

    /// Replaces the hour, and deletes the oldest hours to make room. Returns the bytes in use.
    pub(super) fn save(
        &self,
        segment: &str,
        hour: &PackedHour,
        retention: &Retention,
    ) -> Result<u64, StoreError> {
        let PackedHour { blocks, talkers, .. } = hour;
        let size =
            blocks.iter().map(|block| room_for(&block.packed)).sum::<u64>() + room_for(talkers);
        let usable = (retention.max_bytes as f64 * USABLE_SHARE) as u64;
        let room = usable.checked_sub(VERSIONS * size).ok_or(StoreError::TooSmall(size))?;
        guarded(|| {
            let transaction = self.0.begin_write()?;
            delete(&transaction, hour.number, segment)?;
            let others = trim(&transaction, retention.oldest_hour, room)?;
            let name = table_name(hour.number, segment);
            let mut table = transaction.open_table(Blocks::new(&name))?;
            for block in blocks {
                table.insert(address_order(block.first), &block.packed[..])?;
            }
            drop(table);
            let row = (size, hour.until.unix_micros(), &talkers[..]);
            transaction.open_table(INDEX)?.insert((hour.number, segment), row)?;
            transaction.commit()?;
            Ok(others + size)
        })
    }

    pub(super) fn read<T>(
        &self,
        segment: &str,
        read: impl FnOnce(&Snapshot<'_>) -> Result<T, StoreError>,
    ) -> Result<T, StoreError> {
        guarded(|| read(&Snapshot { transaction: self.0.begin_read()?, segment }))
    }
}

fn delete(transaction: &WriteTransaction, hour: i64, segment: &str) -> Result<(), StoreError> {
    transaction.delete_table(Blocks::new(&table_name(hour, segment)))?;
    transaction.open_table(INDEX)?.remove((hour, segment))?;
    Ok(())
}

/// Keeps the newest hours that fit into `room`, back to `oldest`. Returns the bytes that they take.
fn trim(transaction: &WriteTransaction, oldest: i64, room: u64) -> Result<u64, StoreError> {
    let mut kept = 0;
    let mut surplus = Vec::new();
    for row in transaction.open_table(INDEX)?.iter()?.rev() {
        let (key, value) = row?;
        let (hour, segment) = key.value();
        let (size, ..) = value.value();
        if surplus.is_empty() && hour >= oldest && kept + size <= room {
            kept += size;
        } else {
            surplus.push((hour, segment.to_owned()));
        }
    }
    surplus.iter().try_for_each(|(hour, segment)| delete(transaction, *hour, segment))?;
    Ok(kept)
}

impl Snapshot<'_> {
    /// Newest first.
    pub(super) fn hours(&self) -> Result<Vec<i64>, StoreError> {
        let mut hours = Vec::new();
        for row in self.transaction.open_table(INDEX)?.iter()?.rev() {
            let (key, _) = row?;
            let (hour, segment) = key.value();
            hours.extend((segment == self.segment).then_some(hour));
        }
        Ok(hours)
    }

    pub(super) fn busiest(&self, hour: i64) -> Result<Vec<Talker>, StoreError> {
        let row = self.transaction.open_table(INDEX)?.get((hour, self.segment))?;
        let decode = |(_, _, talkers): (u64, i64, &[u8])| format::decode_talkers(talkers);
        Ok(row.map(|row| decode(row.value())).transpose()?.unwrap_or_default())
    }

    /// Hands to `take` the hosts of an hour that lie in `block`, or all of them.
    pub(super) fn each_host(
        &self,
        hour: i64,
        block: Option<Cidr>,
        mut take: impl FnMut(IpAddr, HostHour),
    ) -> Result<(), StoreError> {
        let table = self.transaction.open_table(Blocks::new(&table_name(hour, self.segment)))?;
        let (first, last) = block.map_or(((false, 0), (true, u128::MAX)), |block| {
            (address_order(block.first()), address_order(block.last()))
        });
        for row in table.range(..=last)?.rev() {
            let (key, packed) = row?;
            let wanted = |host| block.is_none_or(|block| block.contains(host));
            format::unpack(packed.value(), wanted, &mut take)?;
            if key.value() <= first {
                break;
            }
        }
        Ok(())
    }

    /// All that has been saved of an hour, which may be nothing.
    pub(super) fn load(&self, number: i64) -> Result<Hour, StoreError> {
        let mut hour = Hour::new(number);
        if let Some(row) = self.transaction.open_table(INDEX)?.get((number, self.segment))? {
            let (_, until, _) = row.value();
            hour.until = Time::at(until);
            self.each_host(number, None, |address, seen| hour.restore(address, seen))?;
        }
        Ok(hour)
    }
}

/// Sets a damaged file aside, in place of any that was set aside before.
pub(super) fn set_aside(path: &Path) -> io::Result<std::path::PathBuf> {
    let aside = path.with_extension("redb.damaged");
    std::fs::rename(path, &aside)?;
    Ok(aside)
}
