//! Which column holds what in a table without a known header, judged by its values.
//!
//! [`infer`] makes a guess from one row. [`confirm`] holds it against the other rows, since a wrong
//! guess would give wrong flows without a word, and [`describe`] tells the user what was taken.

use jiff::tz::TimeZone;

use super::columns::{Columns, Field, simplify};
use super::fields::{Fields, Splitter};
use super::names::protocol_number;
use super::time_numbers::by_epoch;
use super::timestamps::is_date;
use super::titles::NAMES;
use super::values::{parse_count, parse_endpoint, parse_weight};

/// A number is taken for a time by its size alone only from 1980 on.
const EARLIEST_MICROS: i64 = 315_532_800_000_000;

/// Whether a row has something plausible in each required column.
pub(super) fn fits(fields: Fields<'_>, columns: &Columns, addresses: bool) -> bool {
    let text = |field| columns.get(field).map_or(&[][..], |position| fields.get(position));
    let is_vertex =
        |text: &[u8]| !text.is_empty() && (!addresses || parse_endpoint(text).is_some());
    is_vertex(text(Field::Src))
        && is_vertex(text(Field::Dst))
        && text(Field::Time).iter().any(u8::is_ascii_digit)
}

/// The columns that the values of one row suggest.
pub(super) fn infer(fields: Fields<'_>, addresses: bool) -> Option<Columns> {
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
    // Of a start and an end, the start is wanted.
    let earliest = epochs.iter().min_by_key(|&&position| epoch(row[position]));
    let first_date = dates.first().map(|first| {
        let is_alike = |other: &&usize| row[**other].len() == row[*first].len();
        let is_sortable = row[*first].iter().take(4).all(u8::is_ascii_digit);
        let alike = dates.iter().filter(is_alike).filter(|_| is_sortable);
        alike
            .min_by_key(|&&position| {
                (row[position], row.get(position + 1).filter(|next| next.contains(&b':')))
            })
            .unwrap_or(first)
    });
    let time = match (first_date.or(earliest), &numbers[..], row.len()) {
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
        [extra] if !addresses || !is_protocol(row[extra]) => {
            columns.with(Field::Label, Some(extra))
        }
        _ if addresses => with_service(columns, &row, &rest),
        _ => columns,
    })
}

fn is_protocol(text: &[u8]) -> bool {
    protocol_number(text).is_some()
}

/// Adds what the `rest` of a row leaves no doubt about: the name of a protocol, a state in Zeek's
/// words, and ports that stand where ports do.
fn with_service(columns: Columns, row: &[&[u8]], rest: &[usize]) -> Columns {
    const STATES: &str = "S0 S1 S2 S3 SF REJ RSTO RSTR RSTOS0 RSTRH SH SHR OTH";
    let find = |test: &dyn Fn(&[u8]) -> bool| rest.iter().copied().find(|&at| test(row[at]));
    let protocol = find(&is_protocol);
    let state = find(&|text| STATES.split(' ').any(|state| state.as_bytes() == text));
    let is_port =
        |at: &usize| rest.contains(at) && matches!(parse_count::<u16>(row[*at]), Ok(Some(_)));
    let ports = columns.get(Field::Src).zip(columns.get(Field::Dst)).and_then(|(src, dst)| {
        let is_beside_protocol = [src.wrapping_sub(1), dst + 3].map(Some).contains(&protocol);
        let ports = match dst - src {
            2 => [src + 1, dst + 1],
            1 if is_beside_protocol => [dst + 1, dst + 2],
            _ => return None,
        };
        ports.iter().all(is_port).then_some(ports)
    });
    (columns.with(Field::Protocol, protocol).with(Field::State, state))
        .with(Field::SrcPort, ports.map(|[src, _]| src))
        .with(Field::DstPort, ports.map(|[_, dst]| dst))
}

/// Why the `lines`, which hold no comments, do not bear out a guess between addresses.
pub(super) fn confirm(
    columns: &Columns,
    splitter: &mut Splitter,
    lines: &[&[u8]],
) -> Result<(), &'static str> {
    let (Some(src), Some(time)) = (columns.get(Field::Src), columns.get(Field::Time)) else {
        return Ok(());
    };
    let mut rows = 0;
    let mut crowded = 0;
    let mut small_times = Vec::new();
    for line in lines {
        let fields = splitter.split(line);
        if fits(fields, columns, true) {
            rows += 1;
            crowded += usize::from(fields.iter().filter_map(parse_endpoint).count() > 2);
            let number = by_epoch(fields.get(time), &TimeZone::UTC).map(|time| time.unix_micros());
            small_times.extend(number.filter(|&micros| micros < EARLIEST_MICROS));
        } else if rows == 0 && names_a_destination(&simplify(fields.get(src))) {
            return Err("its header is not understood, and seems to put the destination first");
        }
    }
    let falls = small_times.windows(2).filter(|pair| pair[1] < pair[0]).count();
    let is_one_port = small_times.len() > 1
        && small_times.iter().all(|&micros| micros == small_times[0] && micros > 20_000_000);
    if 2 * rows < lines.len() {
        Err("most lines are unlike the first that has two addresses and a time")
    } else if 2 * crowded > rows {
        Err("its rows have more than two addresses")
    } else if 10 * falls > small_times.len() || is_one_port {
        Err("its only numbers could as well be ports or sizes as times")
    } else {
        Ok(())
    }
}

fn names_a_destination(title: &str) -> bool {
    ["dst", "dest", "target", "server", "resp", "victim"].iter().any(|word| title.contains(word))
}

/// The guess as the value of `--columns` that would give it, like `src,dst,-,time`.
pub(super) fn describe(columns: &Columns, width: usize) -> String {
    let name = |position| {
        let field = NAMES.iter().find(|(field, ..)| columns.get(*field) == Some(position));
        field.map_or("-", |(_, name, _)| name)
    };
    Vec::from_iter((0..width.min(64)).map(name)).join(",")
}
