//! Which column holds what. The user's list comes first, then a product's own titles, and then the
//! usual ones.

use std::str::FromStr;

use super::titles::{FIELDS, NAMES};
pub(in crate::ingest) use super::titles::{Field, OwnTitles};

/// The titles of a header or the keys of an object, in lower case and without punctuation.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(in crate::ingest) struct Titles(Vec<String>);

impl Titles {
    pub(in crate::ingest) fn of(titles: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Self {
        Self(titles.into_iter().map(|title| simplify(title.as_ref())).collect())
    }

    pub(in crate::ingest) fn iter(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(String::as_str)
    }

    /// Whether all of `wanted`, which spaces divide, are among them.
    pub(in crate::ingest) fn has(&self, wanted: &str) -> bool {
        wanted.split(' ').all(|title| self.position(title).is_some())
    }

    pub(in crate::ingest) fn has_any(&self, wanted: &str) -> bool {
        wanted.split(' ').any(|title| self.position(title).is_some())
    }

    fn position(&self, wanted: &str) -> Option<usize> {
        self.iter().position(|title| title == wanted)
    }
}

/// The position of each field in a row.
#[derive(Debug, Clone, PartialEq)]
pub(in crate::ingest) struct Columns([Option<usize>; FIELDS]);

impl Default for Columns {
    fn default() -> Self {
        Self([None; FIELDS])
    }
}

impl Columns {
    #[inline(always)]
    pub(in crate::ingest) fn get(&self, field: Field) -> Option<usize> {
        self.0[field.index()]
    }

    pub(in crate::ingest) fn with(mut self, field: Field, position: Option<usize>) -> Self {
        self.0[field.index()] = position;
        self
    }

    /// The required fields that have no column.
    pub(in crate::ingest) fn missing(&self) -> Vec<&'static str> {
        let required = [Field::Src, Field::Dst, Field::Time].into_iter();
        required.filter(|&field| self.get(field).is_none()).map(Field::name).collect()
    }

    pub(in crate::ingest) fn is_complete(&self) -> bool {
        self.missing().is_empty()
    }

    /// How many fields have a column.
    pub(in crate::ingest) fn count(&self) -> usize {
        self.0.iter().flatten().count()
    }

    /// Whether these are [`Self::in_own_order`]. No header fills the last of a product's own fields
    /// at just that position.
    #[inline]
    pub(in crate::ingest) fn is_json(&self) -> bool {
        self.0[FIELDS - 1] == Some(FIELDS - 1)
    }

    /// For JSON, whose fields are sorted into the positions of their own numbers.
    pub(in crate::ingest) fn in_own_order() -> Self {
        Self(std::array::from_fn(Some))
    }
}

/// How the columns of one log are named, beside the usual titles.
#[derive(Debug, Clone, Default)]
pub(in crate::ingest) struct Naming {
    pub(in crate::ingest) given: Option<ColumnSpec>,
    pub(in crate::ingest) own: OwnTitles,
}

impl Naming {
    /// Every title that has a meaning, the best for each field first.
    fn meanings(&self) -> impl Iterator<Item = (Field, &'static str)> {
        let usual = NAMES.iter().map(|&(field, _, titles)| (field, titles));
        let all = self.own.iter().copied().chain(usual);
        all.flat_map(|(field, titles)| titles.split(' ').map(move |title| (field, title)))
    }

    fn given(&self) -> impl Iterator<Item = &(Field, Place)> {
        self.given.iter().flat_map(|spec| &spec.0)
    }

    /// The field that a simplified JSON key names, and how well: rank 0 is the best.
    pub(in crate::ingest) fn field_of_key(&self, key: &str) -> Option<(Field, usize)> {
        let is_key = |place: &Place| matches!(place, Place::Title(title) if title == key);
        if let Some((field, _)) = self.given().find(|(_, place)| is_key(place)) {
            return Some((*field, 0));
        }
        let (rank, (field, _)) =
            (1..).zip(self.meanings()).find(|(_, (_, title))| *title == key)?;
        self.given().all(|(named, _)| *named != field).then_some((field, rank))
    }

    /// `None` if the user's list names a column that is not there.
    pub(in crate::ingest) fn columns(&self, titles: &Titles) -> Option<Columns> {
        let mut columns = Columns::default();
        for (field, title) in self.meanings() {
            let free = |position: &usize| !columns.0.contains(&Some(*position));
            let found = columns.get(field).or_else(|| titles.position(title).filter(free));
            columns.0[field.index()] = found;
        }
        if columns.get(Field::Time).is_none() {
            columns.0.swap(Field::Time.index(), Field::Date.index());
        }
        for (field, place) in self.given() {
            let position = match place {
                Place::Position(position) => *position,
                Place::Title(title) => titles.position(title)?,
            };
            columns.0.iter_mut().for_each(|taken| _ = taken.take_if(|taken| *taken == position));
            columns = columns.with(*field, Some(position));
        }
        Some(columns)
    }

    /// The columns, if the user's list needs no header to find them.
    pub(in crate::ingest) fn positions(&self) -> Option<Columns> {
        let columns =
            self.given().try_fold(Columns::default(), |columns, (field, place)| match place {
                Place::Position(position) => Some(columns.with(*field, Some(*position))),
                Place::Title(_) => None,
            });
        columns.filter(Columns::is_complete)
    }
}

pub(in crate::ingest) fn simplify(title: &[u8]) -> String {
    let title = String::from_utf8_lossy(title).to_lowercase();
    let letters = |text: &str| String::from_iter(text.chars().filter(|c| c.is_alphanumeric()));
    let (name, unit) = title.split_once(['(', '[']).unwrap_or((&title, ""));
    // A remark in brackets, as in "Time (UTC)", is no part of the name. The unit of a duration is.
    match (letters(name), letters(unit)) {
        (name, unit) if name == "duration" && !matches!(&*unit, "s" | "secs" | "hhmmss") => {
            name + &unit
        }
        (name, _) => name,
    }
}

#[derive(Debug, Clone, PartialEq)]
enum Place {
    Position(usize),
    Title(String),
}

/// The user's column list: `src,dst,-,time` by position, or `src=Client,time=3` by title or number.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct ColumnSpec(Vec<(Field, Place)>);

/// The list also takes the names that `salient flows --wide` prints.
fn canonical(name: &str) -> &str {
    match name {
        "src_packets" => "sent_packets",
        "dst_packets" => "reply_packets",
        "src_bytes" => "sent_bytes",
        "dst_bytes" => "reply_bytes",
        name => name,
    }
}

impl FromStr for ColumnSpec {
    type Err = String;

    fn from_str(list: &str) -> Result<Self, String> {
        let mut places: Vec<(Field, Place)> = Vec::new();
        for (position, item) in list.split(',').map(str::trim).enumerate() {
            let (name, place) =
                match item.split_once('=').map(|(name, at)| (name.trim(), at.trim())) {
                    None if ["", "-", "_"].contains(&item) => continue,
                    None => (item, Place::Position(position)),
                    Some((name, at)) => match at.parse::<usize>() {
                        Ok(0) => return Err("columns are numbered from 1".to_owned()),
                        Ok(number) => (name, Place::Position(number - 1)),
                        Err(_) => (name, Place::Title(simplify(at.as_bytes()))),
                    },
                };
            let Some(&(field, ..)) =
                NAMES.iter().find(|(_, own, _)| own.eq_ignore_ascii_case(canonical(name)))
            else {
                let known = Vec::from_iter(NAMES.iter().map(|&(_, own, _)| own)).join(", ");
                return Err(format!(
                    "{name:?} is not a field; use {known}, or - to pass over a column"
                ));
            };
            if places.iter().any(|(earlier, _)| *earlier == field) {
                return Err(format!("{name:?} is given twice"));
            }
            places.push((field, place));
        }
        Ok(Self(places))
    }
}

crate::model::textual::deserialize_from_text!(ColumnSpec);
