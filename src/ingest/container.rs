//! From paths to byte streams: folders, pipes and zip archives.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use flate2::CrcReader;
use flate2::read::DeflateDecoder;
use tempfile::{NamedTempFile, TempPath};
use zip::{CompressionMethod, ZipArchive};

use super::compression;
pub(super) use super::compression::Opened;
use super::compression::{ZIP, peek};
use super::error::{InputError, Kind};
use crate::model::{Stream, Time};

const MAX_FILES: usize = 100_000;
const MAX_FOLDER_DEPTH: usize = 16;
/// Zip methods whose data is a whole stream of its format, signature included.
const SELF_DESCRIBING: [CompressionMethod; 3] =
    [CompressionMethod::BZIP2, CompressionMethod::ZSTD, CompressionMethod::XZ];

/// One stream of records, not yet opened.
pub(super) struct Source {
    pub(super) name: String,
    /// Bytes on disk. `None` for a pipe, which can be read only once.
    pub(super) size: Option<u64>,
    /// Whether the user named it, rather than a folder or archive that holds several.
    named: bool,
    place: Place,
}

enum Place {
    StandardInput,
    File(PathBuf),
    /// A pipe whose first bytes have been looked at.
    Begun(Mutex<Option<Stream>>),
    Zipped {
        archive: Arc<Archive>,
        offset: u64,
        method: CompressionMethod,
        crc: u32,
    },
    /// Found in a folder but unusable. It fails when opened, so the other files are still read.
    Broken(String),
}

enum Archive {
    Own(PathBuf),
    /// From a pipe. A zip archive is indexed at its end, so it must be on disk.
    Spooled(TempPath),
}

impl Archive {
    fn open(&self) -> io::Result<File> {
        match self {
            Self::Own(path) => File::open(path),
            Self::Spooled(path) => File::open(path),
        }
    }
}

/// Lists the streams behind `paths`, folders in name order.
pub(super) fn list(paths: &[impl AsRef<Path>]) -> Result<Vec<Source>, InputError> {
    let mut sources = Vec::new();
    for path in paths.iter().map(AsRef::as_ref) {
        let name = path.display().to_string();
        if name != "-" {
            collect(path, 0, &mut sources).map_err(|error| InputError::unreadable(&name, error))?;
        } else if !sources.iter().any(|s: &Source| matches!(s.place, Place::StandardInput)) {
            sources.push(Source {
                name: "standard input".to_owned(),
                size: None,
                named: true,
                place: Place::StandardInput,
            });
        }
        if sources.len() > MAX_FILES {
            return Err(InputError::unreadable(&name, format!("more than {MAX_FILES} files")));
        }
    }
    Ok(sources)
}

fn collect(path: &Path, depth: usize, sources: &mut Vec<Source>) -> io::Result<()> {
    let metadata = fs::metadata(path)?;
    if metadata.is_dir() {
        if depth >= MAX_FOLDER_DEPTH {
            return Err(io::Error::other(format!("more than {MAX_FOLDER_DEPTH} folders deep")));
        }
        let mut entries =
            fs::read_dir(path)?.take(MAX_FILES + 1).collect::<io::Result<Vec<_>>>()?;
        entries.sort_by_key(fs::DirEntry::file_name);
        for entry in entries {
            let path = entry.path();
            // A link to a folder, like `current`, would repeat its files or loop.
            let linked_folder = entry.file_type()?.is_symlink() && path.is_dir();
            if is_hidden(&entry.file_name().to_string_lossy())
                || linked_folder
                || sources.len() > MAX_FILES
            {
                continue;
            }
            if let Err(error) = collect(&path, depth + 1, sources) {
                sources.push(Source {
                    name: path.display().to_string(),
                    size: Some(0),
                    named: false,
                    place: Place::Broken(error.to_string()),
                });
            }
        }
    } else if metadata.is_file() && peek(Box::new(File::open(path)?))?.head.starts_with(ZIP) {
        collect_zipped(
            Archive::Own(path.to_owned()),
            &path.display().to_string(),
            depth == 0,
            sources,
        )?;
    } else if metadata.is_file() || depth == 0 {
        sources.push(Source {
            name: path.display().to_string(),
            size: metadata.is_file().then_some(metadata.len()),
            named: depth == 0,
            place: Place::File(path.to_owned()),
        });
    }
    Ok(())
}

fn is_hidden(name: &str) -> bool {
    name == "__MACOSX" || (name.starts_with('.') && name != ".")
}

fn collect_zipped(
    file: Archive,
    path: &str,
    named: bool,
    sources: &mut Vec<Source>,
) -> io::Result<()> {
    let mut archive = ZipArchive::new(io::BufReader::new(file.open()?))?;
    if ["xl/workbook.xml", "content.xml"].iter().any(|part| archive.index_for_name(part).is_some())
    {
        return Err(io::Error::other(
            "a spreadsheet's own file (.xlsx or .ods); save the sheet as CSV",
        ));
    }
    let file = Arc::new(file);
    let first = sources.len();
    for index in 0..archive.len().min(MAX_FILES + 1) {
        let member = archive.by_index_raw(index)?;
        let name = String::from_utf8_lossy(member.name_raw()).into_owned();
        if !member.is_file() || name.split('/').any(is_hidden) {
            continue;
        }
        let method = member.compression();
        let known = [CompressionMethod::Stored, CompressionMethod::Deflated].contains(&method)
            || SELF_DESCRIBING.contains(&method);
        let place = match member.data_start() {
            Some(offset) if known && !member.encrypted() => {
                Place::Zipped { archive: Arc::clone(&file), offset, method, crc: member.crc32() }
            }
            _ => Place::Broken(
                "encrypted, or packed by an unusual method; unpack it first".to_owned(),
            ),
        };
        sources.push(Source {
            name: format!("{path}/{name}"),
            size: Some(member.compressed_size()),
            named: false,
            place,
        });
    }
    if let [only] = &mut sources[first..] {
        only.named = named;
    }
    Ok(())
}

impl Source {
    pub(super) fn is_pipe(&self) -> bool {
        self.size.is_none()
    }

    /// When a plain file was last written.
    pub(super) fn modified(&self) -> Option<Time> {
        let (Place::File(path), Some(_)) = (&self.place, self.size) else { return None };
        let age =
            fs::metadata(path).ok()?.modified().ok()?.duration_since(std::time::UNIX_EPOCH).ok()?;
        Time::from_unix_micros(age.as_micros().try_into().ok()?)
    }

    /// In a folder or archive, other files are to be expected.
    pub(super) fn unrecognised(&self, cause: impl std::fmt::Display) -> InputError {
        let kind = if self.named { Kind::Unrecognised } else { Kind::Ignored };
        InputError::new(kind, &self.name, None, cause)
    }

    /// The members, if this is a pipe that brings a zip archive; otherwise itself. It waits for
    /// the pipe's first bytes.
    pub(super) fn unpack_pipe(self) -> Vec<Self> {
        if !self.is_pipe() {
            return vec![self];
        }
        let mut members = Vec::new();
        let begun = self.raw().and_then(peek).and_then(|Opened { head, mut stream }| {
            if !head.starts_with(ZIP) {
                return Ok(Some(stream));
            }
            let mut spool = NamedTempFile::new()?;
            io::copy(&mut stream, &mut spool)?;
            collect_zipped(
                Archive::Spooled(spool.into_temp_path()),
                &self.name,
                true,
                &mut members,
            )?;
            Ok(None)
        });
        match begun {
            Ok(None) => members,
            Ok(stream) => vec![Self { place: Place::Begun(Mutex::new(stream)), ..self }],
            Err(error) => vec![Self { place: Place::Broken(error.to_string()), ..self }],
        }
    }

    fn raw(&self) -> io::Result<Stream> {
        Ok(match &self.place {
            Place::StandardInput => Box::new(io::stdin()),
            Place::File(path) => Box::new(File::open(path)?),
            Place::Begun(stream) => {
                let stream = stream.lock().ok().and_then(|mut stream| stream.take());
                stream.ok_or_else(|| io::Error::other("a pipe can be read only once"))?
            }
            Place::Broken(cause) => return Err(io::Error::other(cause.clone())),
            Place::Zipped { archive, offset, .. } => {
                let mut file = archive.open()?;
                file.seek(SeekFrom::Start(*offset))?;
                Box::new(file.take(self.size.unwrap_or(0)))
            }
        })
    }

    /// Opens the stream, decompressed. Bytes taken from disk are added to `progress`.
    pub(super) fn open(&self, progress: &Arc<AtomicU64>) -> io::Result<Opened> {
        let mut stream: Stream =
            Box::new(Counted { inner: self.raw()?, total: Arc::clone(progress) });
        if let Place::Zipped { method, crc, .. } = self.place {
            let member = match method {
                CompressionMethod::Stored => stream,
                CompressionMethod::Deflated => Box::new(DeflateDecoder::new(stream)),
                _ => compression::unpack_once(peek(stream)?)?.0,
            };
            stream = Box::new(Checked { inner: CrcReader::new(member), expected: crc });
        }
        let opened = compression::unpack(stream)?;
        match opened.head.starts_with(ZIP) {
            true => {
                Err(io::Error::other("a zip archive inside another archive; unpack the outer one"))
            }
            false => Ok(opened),
        }
    }
}

struct Counted {
    inner: Stream,
    total: Arc<AtomicU64>,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        self.total.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}

/// A zip member. The `zip` crate's own reader borrows its archive, so it cannot outlive the
/// listing; this one checks the same CRC.
struct Checked {
    inner: CrcReader<Stream>,
    expected: u32,
}

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        if count == 0 && !buffer.is_empty() && self.inner.crc().sum() != self.expected {
            return Err(io::Error::new(io::ErrorKind::InvalidData, "the checksum does not match"));
        }
        Ok(count)
    }
}
