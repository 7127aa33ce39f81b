//! Detects the syntax, the dialect, the header and the columns from the first lines of a file.

use jiff::tz::TimeZone;

use super::columns::{ColumnSpec, Columns, Field, titles};
use super::dialect::{Dialect, is_other_zeek_log};
use super::fields::{DELIMITERS, Fields, Splitter, trim};
use super::json;
use super::json::JsonSplitter;
use super::lines::LONGEST_LINE;
use super::timestamps::{by_epoch, is_date};
use super::values::{parse_endpoint, parse_weight};
use crate::ingest::error::quote;

/// Lines that are searched for a header or a first sound row.
const SEARCHED: usize = 50;
/// A number is taken for a time by its size alone only from 1980 on.
const EARLIEST_MICROS: i64 = 315_532_800_000_000;

pub(super) enum Syntax {
    Delimited(u8),
    Json,
}

pub(super) struct Layout {
    pub(super) syntax: Syntax,
    pub(super) dialect: Dialect,
    pub(super) columns: Columns,
    pub(super) header: Option<Header>,
}

pub(super) struct Header {
    /// Its line, counted from 1. What stands above it is a title.
    pub(super) line: u64,
    pub(super) width: usize,
}

/// A line without the mark that sets a header apart from rows.
pub(super) fn header_text(line: &[u8]) -> &[u8] {
    let marked = trim(line);
    let zeek = marked.strip_prefix(b"#fields").and_then(|titles| titles.get(1..));
    zeek.or(marked.strip_prefix(b"# ")).unwrap_or(line)
}

/// On failure, says what was seen and what to pass.
pub(super) fn detect(
    lines: &[&[u8]],
    spec: Option<&ColumnSpec>,
    addresses: bool,
) -> Result<Layout, String> {
    let numbered = (1..).zip(lines.iter().copied());
    let lines: Vec<(u64, &[u8])> =
        numbered.filter(|(_, line)| !trim(line).is_empty()).take(SEARCHED).collect();
    let (long, lines): (Vec<_>, Vec<_>) =
        lines.into_iter().partition(|(_, line)| line.len() > LONGEST_LINE);
    if let ([(number, line), ..], []) = (&long[..], &lines[..]) {
        return Err(format!("line {number} is longer than 1 MiB; it begins {}", quote(line)));
    }
    let zeek_log = lines.iter().find_map(|(_, line)| trim(line).strip_prefix(b"#path")?.get(1..));
    if let Some(other) = zeek_log.filter(|log| !log.starts_with(b"conn") && spec.is_none()) {
        return Err(format!("Zeek's {} log; only its conn log is read", quote(other)));
    }
    if let Some(layout) = detect_json(&lines, spec) {
        return layout;
    }
    let mut splitters = DELIMITERS.map(|delimiter| (delimiter, Splitter::new(delimiter)));
    let mut nearest: Option<(Vec<&str>, &[u8])> = None;
    let positions = spec.and_then(ColumnSpec::by_position);

    for (index, &(number, line)) in lines.iter().enumerate() {
        for (delimiter, splitter) in &mut splitters {
            let fields = splitter.split(header_text(line));
            let (syntax, mut dialect) = (Syntax::Delimited(*delimiter), Dialect::Plain);
            if let Some((dialect, columns)) = Dialect::of_row(fields).filter(|_| spec.is_none()) {
                return Ok(Layout { syntax, dialect, columns, header: None });
            }
            let is_aws = fields.iter().any(|text| text.starts_with(b"eni-"));
            let mut header = Some(Header { line: number, width: fields.len() });
            let columns = match &positions {
                Some(columns) if fits(fields, columns, addresses) && !line.starts_with(b"#") => {
                    // With positions given, a line of words above the first row is its header.
                    let above = index.checked_sub(1).map(|above| lines[above]);
                    let above = above.filter(|(_, line)| !line.iter().any(u8::is_ascii_digit));
                    header = above.zip(header).map(|((line, _), row)| Header { line, ..row });
                    dialect = if is_aws { Dialect::AwsVpc } else { dialect };
                    Some(columns.clone())
                }
                Some(_) => None,
                None => match Columns::from_header(fields, spec) {
                    Some(columns) if columns.missing().is_empty() => {
                        dialect = Dialect::of(&titles(fields));
                        Some(columns)
                    }
                    Some(columns) if columns.missing().len() == 1 && fields.len() > 1 => {
                        nearest.get_or_insert((columns.missing(), line));
                        None
                    }
                    // Among a custom row's many numbers, an account could pass for a time.
                    _ if is_aws => None,
                    _ if spec.is_none() && nearest.is_none() && !line.starts_with(b"#") => {
                        header = None;
                        // Free text splits into three words easily, so a header comes first.
                        let guess = addresses || *delimiter != b' ' || !has_header(&lines[index..]);
                        guess.then(|| infer(fields, addresses)).flatten()
                    }
                    _ => None,
                },
            };
            if let Some(columns) = columns {
                return Ok(Layout { syntax, dialect, columns, header });
            }
        }
    }
    Err(explain(&lines, nearest, spec.is_some()))
}

/// `None` if the lines are not JSON.
fn detect_json(
    lines: &[(u64, &[u8])],
    spec: Option<&ColumnSpec>,
) -> Option<Result<Layout, String>> {
    let objects: Vec<&[u8]> = lines.iter().filter_map(|(_, line)| json::object(line)).collect();
    let first = trim(lines.first()?.1);
    if !matches!(first, [b'{', ..] | b"[" | [b'[', b'{' | b'[', ..])
        && 2 * objects.len() <= lines.len()
    {
        return None;
    }
    let (mut splitter, mut nearest) = (JsonSplitter::new(spec), None);
    for object in objects {
        let Some((fields, keys)) = splitter.split(object).zip(json::keys(object)) else { continue };
        let dialect = Dialect::of(&keys);
        let is_missing = |field: &Field| fields.get(*field as usize).is_empty();
        match [Field::Src, Field::Dst, Field::Time].into_iter().find(is_missing) {
            None if dialect == Dialect::Zeek && spec.is_none() && is_other_zeek_log(&keys) => {
                return Some(Err("a Zeek log other than conn; only that one is read".to_owned()));
            }
            Some(field) if !matches!(dialect, Dialect::Suricata | Dialect::Goflow) => {
                nearest.get_or_insert((field.name(), object));
            }
            _ => {
                let columns = Columns::in_own_order();
                return Some(Ok(Layout { syntax: Syntax::Json, dialect, columns, header: None }));
            }
        }
    }
    Some(Err(match nearest {
        Some((field, object)) => {
            format!(
                "no {field} key in the object {}; name it with --columns {field}=KEY",
                quote(object)
            )
        }
        None => format!(
            "not one JSON object a line, at most 32 levels deep; it begins {}; \
             `jq -c '.[]'` rewrites an array so",
            quote(first)
        ),
    }))
}

fn has_header(lines: &[(u64, &[u8])]) -> bool {
    DELIMITERS.map(Splitter::new).iter_mut().any(|splitter| {
        let mut headers =
            lines.iter().filter_map(|(_, line)| Columns::from_header(splitter.split(line), None));
        headers.any(|columns| columns.missing().is_empty())
    })
}

fn explain(
    lines: &[(u64, &[u8])],
    nearest: Option<(Vec<&str>, &[u8])>,
    spec_given: bool,
) -> String {
    let first = lines
        .iter()
        .map(|&(_, line)| line)
        .find(|line| !line.starts_with(b"#"))
        .unwrap_or_default();
    if first.get(257..262) == Some(b"ustar") {
        "a tar archive; unpack it, and pass the folder".to_owned()
    } else if first.starts_with(b"\x0c\xa5") {
        "an nfcapd file; pipe it in with `nfdump -r FILE -o csv`".to_owned()
    } else if matches!(first, [0] | [0, 5 | 9, ..] | [0, 0, 0, 5, ..]) {
        "it looks like flow export; pass --exported".to_owned()
    } else if first.contains(&0) {
        format!("neither a log nor a capture; it begins {}", quote(first))
    } else if let Some((missing, header)) = nearest {
        let field = missing[0];
        format!(
            "no {field} column in the header {}; name it with --columns {field}=TITLE",
            quote(header)
        )
    } else if spec_given {
        format!("--columns does not fit; the file begins {}", quote(first))
    } else {
        format!(
            "cannot tell which columns hold the source, destination and time in {}; \
             name them with --columns, as in --columns src,dst,time",
            quote(first)
        )
    }
}

/// Whether a row has something plausible in each required column.
fn fits(fields: Fields<'_>, columns: &Columns, addresses: bool) -> bool {
    let text = |field| columns.get(field).map_or(&[][..], |position| fields.get(position));
    let is_vertex =
        |text: &[u8]| !text.is_empty() && (!addresses || parse_endpoint(text).is_some());
    is_vertex(text(Field::Src))
        && is_vertex(text(Field::Dst))
        && text(Field::Time).iter().any(u8::is_ascii_digit)
}

/// The columns of a row without a header, where its values leave no doubt.
fn infer(fields: Fields<'_>, addresses: bool) -> Option<Columns> {
    let row: Vec<&[u8]> = fields.iter().take(64).collect();
    let matching = |test: &dyn Fn(&[u8]) -> bool| -> Vec<usize> {
        (0..row.len()).filter(|&i| test(row[i])).collect()
    };
    let hosts =
        if addresses { matching(&|text| parse_endpoint(text).is_some()) } else { vec![0, 1] };
    let [src, dst, ..] = hosts[..] else { return None };
    let others = |test: &dyn Fn(&[u8]) -> bool| {
        let mut found = matching(test);
        found.retain(|position| !hosts.contains(position));
        found
    };
    let epoch = |text: &[u8]| by_epoch(text, &TimeZone::UTC);
    let numbers = others(&|text| parse_weight(text).is_ok() || epoch(text).is_some());
    let dates = others(&|text| epoch(text).is_none() && is_date(text));
    let epochs =
        others(&|text| epoch(text).is_some_and(|time| time.unix_micros() >= EARLIEST_MICROS));
    let time = match (dates.first().or(epochs.first()), &numbers[..], row.len()) {
        (Some(&time), ..) | (None, &[time], 3 | 4) | (None, &[time @ 2, 3], 4) => time,
        _ => return None,
    };

    let mut columns = Columns::default().with(Field::Src, Some(src)).with(Field::Dst, Some(dst));
    let is_clock = |text: &&[u8]| {
        text.iter().take(3).any(|&byte| byte == b':') && !hosts.contains(&(time + 1))
    };
    let split_date = dates.contains(&time)
        && !row[time].contains(&b':')
        && row.get(time + 1).is_some_and(is_clock);
    let clock = time + usize::from(split_date);
    columns = columns.with(Field::Date, split_date.then_some(time)).with(Field::Time, Some(clock));

    let rest: Vec<usize> =
        (0..row.len()).filter(|i| ![src, dst, time, clock].contains(i)).collect();
    Some(match rest[..] {
        // Beside addresses a lone number could be a port or a size, so it is no weight.
        [extra] if numbers.contains(&extra) && addresses => columns,
        [extra] if numbers.contains(&extra) => columns.with(Field::Weight, Some(extra)),
        [extra] => columns.with(Field::Label, Some(extra)),
        _ => columns,
    })
}
