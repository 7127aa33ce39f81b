//! Which column holds what in a row without a header, judged by its values.

use jiff::tz::TimeZone;

use super::columns::{Columns, Field};
use super::fields::Fields;
use super::timestamps::{by_epoch, is_date};
use super::values::{parse_endpoint, parse_weight};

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

/// The columns of a row without a header, where its values leave no doubt.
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
