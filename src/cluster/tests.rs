use super::merger::Merger;
use super::message::{Packed, Piece, SensorMessage};
use super::spool::Spool;
use crate::kafka::{AnalyserConfig, Name};
use crate::model::Link;

const SECOND: i64 = 1_000_000;
const WIDTH: i64 = 60 * SECOND;

fn name(text: &str) -> Name {
    text.parse().unwrap()
}

fn link(host: u8) -> Link {
    let (src, dst) = ([10, 0, 0, 1].into(), [10, 0, 1, host].into());
    Link { flows: 1.0, packets: 2, bytes: 300, ..Link::new(src, dst, false) }
}

/// Sent at `second`, with one link in each of `slices`.
fn message(sensor: &str, second: i64, slices: std::ops::Range<i64>) -> SensorMessage {
    let pieces = slices
        .clone()
        .map(|slice| Piece { slice, part: 0, links: vec![Packed::from(&link(1))] })
        .collect();
    let empty = SensorMessage::empty(name("site"), sensor.parse().ok(), WIDTH);
    SensorMessage {
        epoch: 1,
        reached: Some(slices.end),
        pieces,
        sent: (1000 + second) * SECOND,
        ..empty
    }
}

struct Site(Merger, AnalyserConfig);

impl Site {
    fn of(sensors: &[&str]) -> Self {
        let listed = (!sensors.is_empty())
            .then(|| (name("site"), sensors.iter().map(|sensor| name(sensor)).collect()));
        Self(
            Merger::new(WIDTH),
            AnalyserConfig { sensors: listed.into_iter().collect(), ..AnalyserConfig::default() },
        )
    }

    /// The number and the flows of each slice that comes out.
    fn take(&mut self, message: SensorMessage) -> Vec<(i64, f64)> {
        assert!(self.0.take(message, &self.1));
        let slices = std::iter::from_fn(|| self.0.pop(&name("site"), &self.1));
        slices
            .map(|slice| (slice.number, slice.links.iter().map(|link| link.flows).sum()))
            .collect()
    }

    fn silent(&self) -> Vec<String> {
        self.0
            .sensors(&self.1)
            .filter(|(_, is_active)| !is_active)
            .map(|(name, _)| name.to_string())
            .collect()
    }
}

#[test]
fn slice_waits_for_every_sensor_and_every_part_and_repeats_change_nothing() {
    let mut site = Site::of(&["a", "b"]);
    let part = |part, reached| {
        let pieces = vec![Piece { slice: 1, part, links: vec![Packed::from(&link(part as u8))] }];
        SensorMessage { pieces, reached: Some(reached), ..message("b", 1, 0..0) }
    };
    assert_eq!(site.take(message("a", 0, 0..3)), []);
    assert_eq!(site.take(message("b", 0, 0..1)), [(0, 2.0)]);
    assert_eq!(site.take(part(0, 1)), []);
    let before = site.0.clone();
    for repeat in [message("a", 0, 0..3), message("b", 0, 0..1), part(0, 1)] {
        assert_eq!(site.take(repeat), []);
    }
    assert_eq!(std::mem::take(&mut site.0.stats).repeated, 5);
    assert_eq!(site.0, before);
    assert_eq!(site.take(part(1, 2)), [(1, 3.0)]);
}

#[test]
fn silent_sensor_is_waited_for_only_so_long_and_an_outage_or_a_wrong_clock_silences_none() {
    let mut site = Site::of(&["a", "b"]);
    site.take(message("a", 0, 0..0));
    site.take(message("b", 9000, 0..0));
    assert_eq!((site.take(message("a", 3600, 0..5)), site.silent().len()), (vec![], 0));

    let beats = (1..)
        .map(|beat| (beat, site.take(message("a", 3600 + 2 * beat, 5 + beat / 30..5 + beat / 30))));
    let (beat, slices) = beats.take(200).find(|(_, slices)| !slices.is_empty()).unwrap();
    assert_eq!((2 * beat, slices.len(), site.silent()), (172, 5, vec!["b".to_owned()]));
    assert_eq!(site.take(message("b", 9200, 0..9)), []);
    assert_eq!((site.0.stats.late, site.silent().len()), (7, 0));
}

#[test]
fn new_segment_waits_for_sensors_that_it_does_not_know_and_ticks_end_the_wait() {
    let mut site = Site::of(&[]);
    assert_eq!([site.take(message("a", 0, 0..2)), site.take(message("b", 1, 0..1))], [[], []]);
    let released: Vec<_> =
        (0..40).flat_map(|tick| site.take(message("", 5 * tick, 0..0))).collect();
    assert_eq!((released, site.silent().len()), (vec![(0, 2.0), (1, 1.0)], 2));
}

#[test]
fn room_is_bounded_and_numbers_still_rise_after_the_clock_is_set_back() {
    let mut site = Site::of(&["a", "b"]);
    site.1.max_waiting_links = 3;
    assert_eq!((site.take(message("a", 0, 500..505)).len(), site.0.stats.forced), (2, 2));
    site.take(message("b", 0, 505..505));
    let set_back = |sensor, slices| SensorMessage { epoch: 2, ..message(sensor, 5, slices) };
    site.take(set_back("a", 100..100));
    site.take(set_back("b", 100..101));
    assert_eq!(site.take(set_back("a", 100..101)), [(505, 2.0)]);
    assert_eq!((site.take(message("a", 0, 500..505)), site.0.waiting_links()), (vec![], 0));
}

/// Spools of the first release hold such messages, so these bytes must be read for good.
#[test]
fn parcel_of_version_1_is_read() {
    let read = SensorMessage::decode(include_bytes!("../../fixtures/state-v1/parcel")).unwrap();
    assert_eq!(read, SensorMessage { sent: read.sent, ..message("a", 0, 7..9) });
}

#[test]
fn no_damage_to_a_parcel_gets_through_or_panics() {
    let (sound, mut random) = (message("a", 0, 0..40), fastrand::Rng::with_seed(1));
    let (encoded, body) = (sound.encode().unwrap(), postcard::to_stdvec(&sound).unwrap());
    let damage = |bytes: &[u8], random: &mut fastrand::Rng| {
        let mut bytes = bytes
            [..if random.bool() { bytes.len() } else { random.usize(1..bytes.len()) }]
            .to_vec();
        let place = random.usize(..bytes.len());
        bytes[place] = random.u8(..);
        bytes
    };
    let mut site = Site::of(&["a"]);
    for _ in 0..5000 {
        let read = SensorMessage::decode(&damage(&encoded, &mut random));
        assert!(read.is_err() || read.is_ok_and(|read| read.pieces == sound.pieces));
        // With a checksum that holds, as from a sender that is itself at fault.
        let repacked =
            [&encoded[..11], &zstd::encode_all(&damage(&body, &mut random)[..], 1).unwrap()]
                .concat();
        SensorMessage::decode(&repacked)
            .into_iter()
            .filter(|read| read.width == WIDTH)
            .for_each(|read| _ = site.take(read));
    }
    assert!(SensorMessage::decode(b"SL\x02").unwrap_err().contains("newer sensor"));
}

#[test]
fn full_spool_drops_its_oldest_and_the_rest_outlive_it() {
    let dir = tempfile::tempdir().unwrap();
    let mut spool = Spool::open(dir.path(), 3 * 4096).unwrap();
    (0..5_u8).for_each(|number| spool.push(&[number]).unwrap());
    assert_eq!((spool.len(), spool.dropped), (3, 2));
    let mut spool = Spool::open(dir.path(), 3 * 4096).unwrap();
    spool.push(&[5]).unwrap();
    let left = std::iter::from_fn(|| {
        let (number, path) = spool.oldest()?;
        let content = std::fs::read(path).unwrap();
        spool.remove(number);
        Some(content)
    });
    assert_eq!(left.flatten().collect::<Vec<u8>>(), [3, 4, 5]);
}
