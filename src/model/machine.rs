//! This machine's name, and the small files in which it keeps secrets and certificates.

use std::io::{self, Read};
use std::path::Path;
use std::sync::LazyLock;

use super::encoding::decode;

const LARGEST_FILE: u64 = 1 << 20;
const LONGEST_SECRET: usize = 8192;

/// The host name, as one word of printable ASCII.
pub(crate) fn machine_name() -> &'static str {
    static NAME: LazyLock<String> = LazyLock::new(|| {
        let name = std::fs::read_to_string("/proc/sys/kernel/hostname").unwrap_or_default();
        let name: String = name.chars().filter(char::is_ascii_graphic).collect();
        if name.is_empty() { "localhost".to_owned() } else { name }
    });
    &NAME
}

/// The first MiB of a text file.
pub(crate) fn read_small_file(path: &Path) -> io::Result<String> {
    let mut text = String::new();
    decode(Box::new(std::fs::File::open(path)?))?.take(LARGEST_FILE).read_to_string(&mut text)?;
    Ok(text)
}

/// The one word that a file holds. An error never repeats it.
pub(crate) fn read_secret(path: &Path) -> io::Result<String> {
    let text = read_small_file(path)?;
    let word = text.trim();
    if (1..=LONGEST_SECRET).contains(&word.len())
        && word.bytes().all(|byte| byte.is_ascii_graphic())
    {
        return Ok(word.to_owned());
    }
    Err(io::Error::other("the file must hold the secret alone, as one word of ASCII characters"))
}
