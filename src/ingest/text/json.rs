//! One JSON object to the fields of a row. Nested keys are joined, so `flow.start` and
//! `{"flow": {"start": …}}` are the same name.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

use foldhash::HashMap;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::columns::{Field, Naming, Titles, simplify};
use super::fields::{Fields, trim};
use super::titles::FIELDS;

const MAX_DEPTH: usize = 32;
/// Objects within objects are searched for fields this many levels down.
const SEARCHED_DEPTH: usize = 3;
/// Keys whose meaning is remembered, and the longest such key.
const MAX_KNOWN_KEYS: usize = 4096;
const LONGEST_KEY: usize = 128;

pub(in crate::ingest) struct JsonSplitter {
    naming: Naming,
    meanings: HashMap<String, Option<(Field, usize)>>,
    /// The keys of the last row in order, with their meanings. Most rows have the same ones.
    last_keys: Vec<(String, Option<(Field, usize)>)>,
    keys_read: usize,
    path: String,
    text: Vec<u8>,
    /// By field: where its value is in `text`, and the rank of the key that gave it.
    ranges: [Range<usize>; FIELDS],
    ranks: [usize; FIELDS],
}

/// The object on a line, without the comma that follows it in an array.
pub(in crate::ingest) fn object(line: &[u8]) -> Option<&[u8]> {
    let line = trim(line);
    let line = line.strip_prefix(b"[").unwrap_or(line);
    let line = line.strip_suffix(b",").or(line.strip_suffix(b"]")).unwrap_or(line);
    line.starts_with(b"{").then_some(line)
}

/// The simplified keys at the top of the object on `line`.
pub(in crate::ingest) fn keys(line: &[u8]) -> Option<Titles> {
    let mut keys = Vec::new();
    let text = String::from_utf8_lossy(object(line)?);
    entries(&text, &mut |key, _| keys.push(key.to_owned())).then(|| Titles::of(keys))
}

pub(in crate::ingest) fn is_too_deep(line: &[u8]) -> bool {
    if memchr::memchr2_iter(b'{', b'[', line).nth(MAX_DEPTH).is_none() {
        return false;
    }
    let mut depth = 0_usize;
    let mut in_string = false;
    let mut bytes = line.iter();
    while let Some(byte) = bytes.next().filter(|_| depth <= MAX_DEPTH) {
        match byte {
            b'\\' => _ = bytes.next(),
            b'"' => in_string = !in_string,
            b'{' | b'[' if !in_string => depth += 1,
            b'}' | b']' if !in_string => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    depth > MAX_DEPTH
}

#[derive(serde::Deserialize)]
struct Key<'a>(#[serde(borrow)] Cow<'a, str>);

struct Entries<'a>(&'a mut dyn FnMut(&str, &str));

impl<'de> Visitor<'de> for Entries<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some((Key(key), value)) = map.next_entry::<Key<'_>, &RawValue>()? {
            (self.0)(&key, value.get());
        }
        Ok(())
    }
}

/// Hands each key and its unparsed value to `take`. False if `object` is not one.
fn entries(object: &str, take: &mut dyn FnMut(&str, &str)) -> bool {
    let mut input = serde_json::Deserializer::from_str(object);
    input.deserialize_map(Entries(take)).and_then(|()| input.end()).is_ok()
}

impl JsonSplitter {
    pub(in crate::ingest) fn new(naming: &Naming) -> Self {
        Self {
            naming: naming.clone(),
            meanings: HashMap::default(),
            last_keys: Vec::new(),
            keys_read: 0,
            path: String::new(),
            text: Vec::new(),
            ranges: [const { 0..0 }; FIELDS],
            ranks: [usize::MAX; FIELDS],
        }
    }

    /// The fields, each at the position of its own number. `None` if the line is no object.
    pub(in crate::ingest) fn split(&mut self, line: &[u8]) -> Option<Fields<'_>> {
        let line = object(line).filter(|line| !is_too_deep(line))?;
        self.ranges = [const { 0..0 }; FIELDS];
        self.ranks = [usize::MAX; FIELDS];
        self.text.clear();
        self.path.clear();
        self.keys_read = 0;
        self.set(Field::Weight, usize::MAX - 1, "1");
        // Suricata copies bytes from the wire into strings that are not read here.
        let text = str::from_utf8(line).map_or_else(|_| String::from_utf8_lossy(line), Cow::from);
        if !self.search(&text, 1) {
            return None;
        }
        if self.ranges[Field::Time.index()].is_empty() {
            self.ranges.swap(Field::Time.index(), Field::Date.index());
        }
        Some(Fields::new(&self.text, &self.ranges))
    }

    fn search(&mut self, object: &str, depth: usize) -> bool {
        let prefix = self.path.len();
        entries(object, &mut |key, value| {
            self.path.truncate(prefix);
            if key.len() > LONGEST_KEY {
                return;
            }
            self.path.push_str(key);
            match value.as_bytes() {
                [b'{', ..] if depth < SEARCHED_DEPTH => _ = self.search(value, depth + 1),
                [b'{' | b'[', ..] | b"null" => {}
                _ => match self.meaning() {
                    // goflow2 writes zero for a start that it was not told.
                    Some((Field::Time, _)) if value == "0" => {
                        self.set(Field::Time, usize::MAX - 1, value)
                    }
                    Some((field, rank)) => self.set(field, rank, value),
                    None => {}
                },
            }
        })
    }

    fn meaning(&mut self) -> Option<(Field, usize)> {
        let place = self.keys_read;
        self.keys_read += 1;
        if let Some(&(_, meaning)) = self.last_keys.get(place).filter(|(key, _)| *key == self.path)
        {
            return meaning;
        }
        let meaning = self.look_up();
        if let Some(known) = self.last_keys.get_mut(place) {
            known.0.clone_from(&self.path);
            known.1 = meaning;
        } else if place < MAX_KNOWN_KEYS {
            self.last_keys.push((self.path.clone(), meaning));
        }
        meaning
    }

    fn look_up(&mut self) -> Option<(Field, usize)> {
        if let Some(&known) = self.meanings.get(&self.path) {
            return known;
        }
        let meaning = self.naming.field_of_key(&simplify(self.path.as_bytes()));
        if self.meanings.len() < MAX_KNOWN_KEYS {
            self.meanings.insert(self.path.clone(), meaning);
        }
        meaning
    }

    fn set(&mut self, field: Field, rank: usize, value: &str) {
        if rank >= self.ranks[field.index()] {
            return;
        }
        let start = self.text.len();
        match value.strip_prefix('"').and_then(|value| value.strip_suffix('"')) {
            Some(escaped) if escaped.as_bytes().contains(&b'\\') => {
                self.text.extend(serde_json::from_str::<String>(value).unwrap_or_default().bytes());
            }
            plain => self.text.extend_from_slice(plain.unwrap_or(value).as_bytes()),
        }
        self.ranges[field.index()] = start..self.text.len();
        self.ranks[field.index()] = rank;
    }
}
