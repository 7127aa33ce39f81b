//! From paths to byte streams: folders, standard input, gzip and zip.

use std::fs::{self, File};
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use flate2::CrcReader;
use flate2::read::{DeflateDecoder, MultiGzDecoder};
use zip::{CompressionMethod, ZipArchive};

use super::error::InputError;

const MAX_FILES: usize = 100_000;
const MAX_FOLDER_DEPTH: usize = 16;
const GZIP: &[u8] = b"\x1f\x8b";
const ZIP: &[u8] = b"PK\x03\x04";
/// Signatures of what is not read, with advice.
const REFUSED: [(&[u8], &str); 4] = [
    (ZIP, "a zip archive is read only from a file of its own; pass its path, or unpack it"),
    (b"\x28\xb5\x2f\xfd", "zstd is not supported; pipe it in with `zstd -dc`"),
    (b"\xfd7zXZ\0", "xz is not supported; pipe it in with `xz -dc`"),
    (b"BZh91AY", "bzip2 is not supported; pipe it in with `bzip2 -dc`"),
];

pub(super) type Stream = Box<dyn Read + Send>;

/// One stream of records, not yet opened.
#[derive(Debug)]
pub(super) struct Source {
    pub(super) name: String,
    /// Bytes on disk. `None` for a pipe, which can be read only once.
    pub(super) size: Option<u64>,
    /// Whether the user named it, rather than a folder or archive that holds several.
    pub(super) named: bool,
    place: Place,
}

#[derive(Debug)]
enum Place {
    StandardInput,
    File(PathBuf),
    Zipped {
        archive: PathBuf,
        offset: u64,
        deflated: bool,
        crc: u32,
    },
    /// Found in a folder but unusable. It fails when opened, so the other files are still read.
    Broken(String),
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
    } else if metadata.is_file() && head(&mut File::open(path)?)?.starts_with(ZIP) {
        collect_zipped(path, depth == 0, sources)?;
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

fn collect_zipped(path: &Path, named: bool, sources: &mut Vec<Source>) -> io::Result<()> {
    let mut archive = ZipArchive::new(io::BufReader::new(File::open(path)?))?;
    let first = sources.len();
    for index in 0..archive.len().min(MAX_FILES + 1) {
        let member = archive.by_index_raw(index)?;
        let name = String::from_utf8_lossy(member.name_raw()).into_owned();
        if !member.is_file() || name.split('/').any(is_hidden) {
            continue;
        }
        let method = member.compression();
        let known = [CompressionMethod::Stored, CompressionMethod::Deflated].contains(&method);
        let place = match member.data_start() {
            Some(offset) if known && !member.encrypted() => Place::Zipped {
                archive: path.to_owned(),
                offset,
                deflated: method == CompressionMethod::Deflated,
                crc: member.crc32(),
            },
            _ => Place::Broken(
                "encrypted, or packed by a method other than deflate; unpack it first".to_owned(),
            ),
        };
        sources.push(Source {
            name: format!("{}/{name}", path.display()),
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

fn head(stream: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    stream.take(8).read_to_end(&mut head)?;
    Ok(head)
}

impl Source {
    /// Opens the stream, decompressed. Bytes taken from disk are added to `progress`.
    pub(super) fn open(&self, progress: &Arc<AtomicU64>) -> io::Result<Stream> {
        let counted =
            |inner: Stream| -> Stream { Box::new(Counted { inner, total: Arc::clone(progress) }) };
        let mut stream = match &self.place {
            Place::StandardInput => counted(Box::new(io::stdin())),
            Place::File(path) => counted(Box::new(File::open(path)?)),
            Place::Broken(cause) => return Err(io::Error::other(cause.clone())),
            Place::Zipped { archive, offset, deflated, crc } => {
                let mut file = File::open(archive)?;
                file.seek(SeekFrom::Start(*offset))?;
                let mut member = counted(Box::new(file.take(self.size.unwrap_or(0))));
                if *deflated {
                    member = Box::new(DeflateDecoder::new(member));
                }
                Box::new(Checked { inner: CrcReader::new(member), expected: *crc })
            }
        };
        let head = head(&mut stream)?;
        if let Some((_, advice)) = REFUSED.iter().find(|(magic, _)| head.starts_with(magic)) {
            return Err(io::Error::other(*advice));
        }
        let gzipped = head.starts_with(GZIP);
        let whole = Cursor::new(head).chain(stream);
        Ok(if gzipped { Box::new(MultiGzDecoder::new(whole)) } else { Box::new(whole) })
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
