//! Tensors in FROSTT's `.tns` format: on each line, an index from 1 for every mode, and a value.

use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;

use super::container;
use super::container::Source;
use super::error::InputError;
use super::text::lines::{Line, Lines};
use super::text::values::parse_weight;
use crate::model::{Flow, Reason, Record, Tally, Time, decode};

const MAX_LISTED: usize = 20_000_000;
const LONGEST_LISTED: usize = 1024;

/// The modes, counted from 1, that give the rows, the columns and the slices.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Modes([usize; 3]);

impl FromStr for Modes {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers: Option<Vec<usize>> =
            text.split(',').map(|number| number.trim().parse().ok()).collect();
        match numbers.as_deref() {
            Some(&[a, b, c]) if a.min(b).min(c) > 0 && a != b && b != c && a != c => {
                Ok(Self([a, b, c]))
            }
            _ => Err("write three different modes, counted from 1, like 2,3,4".to_owned()),
        }
    }
}

fn lines_of(source: &Source, tally: &Tally) -> Result<Lines, InputError> {
    let stream = source.open(&tally.bytes).and_then(|opened| decode(opened.stream));
    stream.map(Lines::new).map_err(|error| InputError::unreadable(&source.name, error))
}

/// The words of a line, up to a comment.
fn words(line: &[u8]) -> Vec<&[u8]> {
    let data = line.split(|&byte| byte == b'#').next().unwrap_or_default();
    data.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).collect()
}

/// Whether the first line of data in the first of `paths` is three or more numbers. A pipe cannot be
/// looked at twice, so it never is.
pub(crate) fn looks_like_frostt(paths: &[impl AsRef<Path>]) -> bool {
    let look = || {
        let source =
            container::list(paths).ok()?.into_iter().next().filter(|source| !source.is_pipe())?;
        let mut lines = lines_of(&source, &Tally::default()).ok()?;
        let first = lines.preview(1 << 16).map(words).find(|words| !words.is_empty())?;
        Some(first.len() >= 3 && first.iter().all(|word| parse_weight(word).is_ok()))
    };
    look().unwrap_or(false)
}

/// A slice's index is the time of its entries, in seconds.
fn entry(
    words: &[&[u8]],
    order: usize,
    Modes(modes): Modes,
) -> Result<Record<u32>, (Reason, &'static str)> {
    let (value, indices) = match words.split_last() {
        Some((value, indices)) if indices.len() == order => (value, indices),
        _ => {
            return Err((
                if words.len() > order { Reason::ExtraField } else { Reason::MissingField },
                "entry",
            ));
        }
    };
    let index = |word: &&[u8]| {
        std::str::from_utf8(word).ok()?.parse().ok().filter(|&index: &u32| index > 0)
    };
    let indices: Vec<u32> = indices
        .iter()
        .map(index)
        .collect::<Option<_>>()
        .ok_or((Reason::BadNumber, "index (from 1)"))?;
    let [row, column, slice] = modes.map(|mode| indices.get(mode - 1).copied().unwrap_or(1));
    let weight = parse_weight(value).map_err(|reason| (reason, "value (from 0)"))?;
    Ok(Flow { weight, ..Flow::new(Time::at(i64::from(slice) * 1_000_000), row, column) }.into())
}

/// Hands each entry to `take`. Without `modes`, a tensor must have three, or be a matrix.
pub(crate) fn read_frostt<E: From<InputError>>(
    paths: &[impl AsRef<Path>],
    modes: Option<Modes>,
    strict: bool,
    mut take: impl FnMut(Record<u32>) -> Result<(), E>,
) -> Result<Arc<Tally>, E> {
    let tally = Tally::default();
    for source in container::list(paths)?.into_iter().flat_map(Source::unpack_pipe) {
        let mut lines = lines_of(&source, &tally)?;
        let mut known_order = None;
        let name = &source.name;
        while let Some((number, line)) = lines.next() {
            let item = match line {
                Line::Text(line) => {
                    let words = words(line);
                    let Some(own_order) = words.len().checked_sub(1) else { continue };
                    let order = *known_order.get_or_insert(own_order);
                    let modes = match modes {
                        Some(Modes(chosen)) if chosen.iter().all(|&mode| mode <= order) => {
                            Modes(chosen)
                        }
                        None if matches!(order, 2 | 3) => Modes([1, 2, 3]),
                        _ => {
                            let cause = format!(
                                "its first entry has {order} modes; choose three of them with --modes, like --modes 1,2,3"
                            );
                            return Err(InputError::unreadable(name, cause).into());
                        }
                    };
                    entry(&words, order, modes).map_err(|(reason, field)| {
                        InputError::row(name, number, reason, field, line)
                    })
                }
                Line::TooLong(start) => {
                    Err(InputError::row(name, number, Reason::LineTooLong, "entry", start))
                }
                Line::Failed(failure) => Err(InputError::broken_off(name, number, &failure)),
            };
            match item {
                Ok(record) => take(record)?,
                Err(error) if strict => return Err(error.into()),
                Err(error) => tally.note(&error),
            }
        }
    }
    Ok(Arc::new(tally))
}

/// The lines of a file of names, trimmed. Empty ones keep their place.
pub(crate) fn read_list(path: &Path) -> Result<Vec<String>, InputError> {
    let mut names = Vec::new();
    for source in container::list(&[path])? {
        let mut lines = lines_of(&source, &Tally::default())?;
        while let Some((number, line)) = lines.next() {
            names.push(match line {
                Line::Text(name)
                    if name.len() <= LONGEST_LISTED && str::from_utf8(name).is_ok() =>
                {
                    String::from_utf8_lossy(name).trim().to_owned()
                }
                Line::Text(name) | Line::TooLong(name) => {
                    return Err(InputError::row(
                        &source.name,
                        number,
                        Reason::BadName,
                        "name",
                        name,
                    ));
                }
                Line::Failed(failure) => {
                    return Err(InputError::broken_off(&source.name, number, &failure));
                }
            });
            if names.len() > MAX_LISTED {
                return Err(InputError::unreadable(
                    &source.name,
                    format!("more than {MAX_LISTED} names"),
                ));
            }
        }
    }
    Ok(names)
}
