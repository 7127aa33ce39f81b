//! Amounts, sizes and lengths of time as a sentence has them.

use crate::model::Service;

pub(super) fn amount(count: f64, noun: &str) -> String {
    let count = count.round().max(1.0);
    format!("{count} {noun}{}", if count == 1.0 { "" } else { "s" })
}

pub(super) fn size(bytes: f64) -> String {
    let (value, unit) = match bytes {
        1e9.. => (bytes / 1e9, "GB"),
        1e6.. => (bytes / 1e6, "MB"),
        1e3.. => (bytes / 1e3, "kB"),
        _ => return format!("{bytes:.0} bytes"),
    };
    format!("{} {unit}", if value < 10.0 { (value * 10.0).round() / 10.0 } else { value.round() })
}

pub(super) fn length(micros: i64) -> String {
    let tenths = |value: f64| (value * 10.0).round() / 10.0;
    match micros as f64 / 1e6 {
        seconds @ ..60.0 => format!("{} s", (seconds * 1e3).round() / 1e3),
        seconds @ ..10_800.0 => format!("{} min", tenths(seconds / 60.0)),
        seconds @ ..259_200.0 => format!("{} h", tenths(seconds / 3600.0)),
        seconds => format!("{} days", tenths(seconds / 86_400.0)),
    }
}

/// The time from one call to the next.
pub(super) fn period(seconds: f32) -> String {
    match seconds {
        ..120.0 => format!("{seconds:.0} s"),
        ..7200.0 => format!("{:.0} min", seconds / 60.0),
        _ => format!("{:.1} h", seconds / 3600.0),
    }
}

/// Like `tcp/80, tcp/443 and udp/53`, or with `has_more`, `tcp/80, tcp/443 and other ports`.
pub(super) fn services(services: &[Service], has_more: bool) -> String {
    let mut names: Vec<String> = services.iter().map(ToString::to_string).collect();
    names.extend(has_more.then(|| "other ports".to_owned()));
    match names.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => names.concat(),
    }
}
