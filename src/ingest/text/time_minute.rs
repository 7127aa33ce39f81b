//! A short cut for written-out times. Neighbouring rows mostly differ only in their seconds, so the
//! date and the zone are worked out once for each minute.

use std::ops::Range;

use crate::model::Time;

const MINUTE: i64 = 60_000_000;

/// The minute of a time that has been parsed in full.
#[derive(Clone)]
pub(super) struct Minute {
    text: Vec<u8>,
    /// Where the seconds and their fraction stand in `text`.
    seconds: Range<usize>,
    start: i64,
}

/// The microseconds of a text like `07` or `07.250`, if that is within a minute.
#[inline]
fn micros(seconds: &[u8]) -> Option<i64> {
    const SCALES: [i64; 7] = [1_000_000, 100_000, 10_000, 1000, 100, 10, 1];
    let (whole, fraction) = match seconds {
        [_, _] => (seconds, &[][..]),
        [_, _, b'.', fraction @ ..] if (1..=9).contains(&fraction.len()) => {
            (&seconds[..2], fraction)
        }
        _ => return None,
    };
    let (kept, finer) = fraction.split_at(fraction.len().min(6));
    let add =
        |sum: i64, byte: &u8| byte.is_ascii_digit().then(|| 10 * sum + i64::from(byte - b'0'));
    let micros = kept.iter().try_fold(whole.iter().try_fold(0, add)?, add)? * SCALES[kept.len()];
    (micros < MINUTE && finer.iter().all(u8::is_ascii_digit)).then_some(micros)
}

impl Minute {
    /// `None` unless `text` has a clock like `10:01:46`, whose seconds are those of `time`.
    pub(super) fn of(text: &[u8], time: Time) -> Option<Self> {
        let is_clock = |part: &[u8]| matches!(part, [b':', b'0'..=b'5', b'0'..=b'9', b':']);
        let first = text.windows(4).rposition(is_clock)? + 4;
        let length =
            text[first..].iter().take_while(|byte| matches!(byte, b'0'..=b'9' | b'.')).count();
        let start = time.unix_micros() - micros(&text[first..first + length])?;
        (start >= 0 && start % MINUTE == 0).then(|| Self {
            text: text.to_vec(),
            seconds: first..first + length,
            start,
        })
    }

    /// The time of a text that differs only in its seconds.
    #[inline]
    pub(super) fn time_of(&self, text: &[u8]) -> Option<Time> {
        let seconds = text.strip_prefix(&self.text[..self.seconds.start])?;
        let seconds = seconds.strip_suffix(&self.text[self.seconds.end..])?;
        // Not every pattern takes a fraction.
        let has_same_form = (seconds.len() > 2) == (self.seconds.len() > 2);
        has_same_form.then(|| micros(seconds))?.map(|micros| Time::at(self.start + micros))
    }
}

#[cfg(test)]
mod tests {
    use jiff::tz::TimeZone;

    use crate::ingest::text::timestamps::TimeParser;

    #[test]
    fn short_cut_gives_what_a_full_parse_gives() {
        let zone = TimeZone::get("America/New_York").unwrap();
        let mut random = fastrand::Rng::with_seed(1);
        for form in [
            "2011/08/16 10:0M:S",
            "2024-03-10T02:0M:S",
            "2024-03-10T02:0M:S+05:30",
            "1969-12-31T23:5M:SZ",
            "Mar 5, 2024 1:1M:S PM",
            "[10/Oct/2000:13:5M:S -0700]",
        ] {
            let text = |minute: u8, seconds: &str| {
                form.replace("M:S", &format!("{minute}:{seconds}")).into_bytes()
            };
            let fresh =
                TimeParser::settle(&[text(1, "00")], None, &zone, None, false).ok().unwrap();
            assert!(fresh.clone().parse(&text(1, "00")).is_some(), "{form}");
            let mut running = fresh.clone();
            for _ in 0..500 {
                let fraction =
                    ["", ".5", ".25", ".000001", ".1234567", ".", ".x"][random.usize(..7)];
                let text = text(random.u8(1..3), &format!("{:02}{fraction}", random.u8(..63)));
                assert_eq!(
                    running.parse(&text),
                    fresh.clone().parse(&text),
                    "{}",
                    text.escape_ascii()
                );
            }
        }
    }
}
