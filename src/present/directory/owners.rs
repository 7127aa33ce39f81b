//! Owners and countries from files in the MaxMind DB format.

use std::io::Read;
use std::net::IpAddr;
use std::path::Path;

use maxminddb::{PathElement, Reader};

use crate::model::Owner;

/// A file is held in memory whole.
const LARGEST_FILE: u64 = 512 << 20;
const LONGEST_ORGANISATION: usize = 64;

/// Where the vendors put each value: first MaxMind and DB-IP, then IPinfo and others.
const NUMBERS: &[&[&str]] =
    &[&["autonomous_system_number"], &["traits", "autonomous_system_number"], &["asn"]];
const ORGANISATIONS: &[&[&str]] = &[
    &["autonomous_system_organization"],
    &["traits", "autonomous_system_organization"],
    &["as_name"],
];
const COUNTRIES: &[&[&str]] = &[
    &["country", "iso_code"],
    &["registered_country", "iso_code"],
    &["country_code"],
    &["country"],
];

pub(crate) struct OwnerDatabase(Reader<Vec<u8>>);

impl OwnerDatabase {
    pub(crate) fn read(path: &Path) -> Result<Self, String> {
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(LARGEST_FILE + 1).read_to_end(&mut bytes))
            .map_err(|error| error.to_string())?;
        if bytes.len() as u64 > LARGEST_FILE {
            return Err(format!("larger than {} MiB", LARGEST_FILE >> 20));
        }
        Reader::from_source(bytes).map(Self).map_err(|error| {
            let cause = error.to_string();
            format!(
                "not a MaxMind DB file ({cause:?}); unpack the download and name its .mmdb file"
            )
        })
    }

    /// Fills in what `owner` lacks. A damaged record gives nothing.
    pub(super) fn complete(&self, address: IpAddr, owner: &mut Owner) {
        let Ok(record) = self.0.lookup(address) else { return };
        let path =
            |keys: &[&'static str]| Vec::from_iter(keys.iter().copied().map(PathElement::Key));
        let text = |keys: &&[&'static str]| record.decode_path::<&str>(&path(keys)).ok().flatten();
        let number = |keys: &&[&'static str]| {
            let written = || text(keys)?.trim_start_matches("AS").parse().ok();
            record.decode_path::<u32>(&path(keys)).ok().flatten().or_else(written)
        };
        let is_code = |code: &&str| code.len() == 2 && code.bytes().all(|c| c.is_ascii_uppercase());
        owner.asn = owner.asn.or_else(|| NUMBERS.iter().find_map(number));
        if owner.organisation.is_none() {
            owner.organisation = ORGANISATIONS.iter().filter_map(text).find_map(plain);
        }
        if owner.country.is_none() {
            owner.country = COUNTRIES.iter().filter_map(text).find(is_code).map(str::to_owned);
        }
    }
}

/// Whoever registers a network chooses its name, so only its words and mild punctuation are kept.
fn plain(text: &str) -> Option<String> {
    let words = text.split(|c: char| !c.is_alphanumeric() && !".,-_&'".contains(c));
    let words = Vec::from_iter(words.filter(|word| word.contains(char::is_alphanumeric))).join(" ");
    let short: String = words.trim_start_matches('-').chars().take(LONGEST_ORGANISATION).collect();
    (!short.is_empty()).then_some(short)
}
