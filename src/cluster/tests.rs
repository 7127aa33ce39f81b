use super::merger::Merger;
use super::message::{Piece, SensorMessage, cut, room_for_pieces};
use super::part::Part;
use super::spool::Spool;
use crate::kafka::{AnalyserConfig, Name};
use crate::model::{
    Count, Flow, HostName, Link, Locality, NameSource, Outcome, Sighting, Slice, Time, Volume,
};
use crate::slice::{SliceConfig, Slicer};

const SECOND: i64 = 1_000_000;
const WIDTH: i64 = 60 * SECOND;

fn name(text: &str) -> Name {
    text.parse().unwrap()
}

fn link(host: u8) -> Link {
    let link = Link::new([10, 0, 0, 1].into(), [10, 0, 1, host].into(), false);
    Link { flows: 1.0, starts: 1, packets: 2, bytes: 300, ..link }
}

fn piece(slice: i64, number: u32, host: u8) -> Piece {
    Piece { slice, number, part: Part { links: vec![link(host)], ..Part::default() } }
}

/// Sent at `second`, with one link in each of `slices`.
fn message(sensor: &str, second: i64, slices: std::ops::Range<i64>) -> SensorMessage {
    let pieces = slices.clone().map(|slice| piece(slice, 0, 1)).collect();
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
        let pieces = vec![piece(1, part, part as u8)];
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
fn message_of_version_1_is_read() {
    let read = SensorMessage::decode(include_bytes!("../../fixtures/state-v1/parcel")).unwrap();
    assert_eq!(read, SensorMessage { sent: read.sent, ..message("a", 0, 7..9) });
}

/// Flows of slices 0 to 5 among a few hosts, with every field known in some and unknown in others.
fn varied_flows(count: usize) -> Vec<Flow> {
    let mut random = fastrand::Rng::with_seed(2);
    let flow = |_| {
        let mut amount = || random.bool().then(|| random.u64(..) >> random.u8(20..64));
        let mut volume = || Volume { packets: amount().into(), bytes: amount().into() };
        let [total, sent, received] = [volume(), volume(), volume()];
        let host = random.u8(1..=255) >> random.u8(..8);
        let time = Time::at(random.i64(0..6 * WIDTH));
        let outcomes = [Outcome::Answered, Outcome::Refused, Outcome::Unanswered];
        Flow {
            src_port: random.bool().then(|| random.u16(..)),
            dst_port: Some(host.into()).filter(|_| random.bool()),
            protocol: Some([1, 6, 17][usize::from(host % 3)]),
            packets: total.packets.get(),
            bytes: total.bytes.get(),
            outcome: outcomes.get(random.usize(..4)).copied(),
            duration: Count::from(random.bool().then(|| random.u64(..1 << 32))),
            sent,
            received,
            locality: Locality { src: Some(host < 100), dst: None },
            ..Flow::new(time, [10, 0, 1, host].into(), [0xfd00, 0, 0, 0, 0, 0, 0, 1].into())
        }
    };
    (0..count).map(flow).collect()
}

/// Slice 5, in which the flows of earlier slices are late. Each flow also gives a name.
fn slice_of<'a>(flows: impl Iterator<Item = &'a Flow>) -> Slice {
    let mut slicer = Slicer::new(&SliceConfig::default(), 60);
    slicer.advance(Time::at(5 * WIDTH));
    for flow in flows {
        slicer.place(&flow.clone().into(), false);
        let source = NameSource::ALL[flow.time.unix_micros() as usize % 3];
        let name = format!("{:x}.example", crc32fast::hash(format!("{flow:?}").as_bytes()));
        let name = HostName::new(name.as_bytes(), source).unwrap();
        let sighting =
            Sighting { time: flow.time, address: flow.dst, source, name, client: Some(flow.src) };
        slicer.push_name(&sighting.into_record().unwrap());
    }
    slicer.advance(Time::at(6 * WIDTH));
    slicer.pop().unwrap()
}

/// One message for each part of slice 5.
fn messages(sensor: &str, slice: &Slice, max_message_bytes: usize) -> Vec<SensorMessage> {
    let parts = (0..).zip(cut(slice, room_for_pieces(max_message_bytes)));
    let mut messages = Vec::from_iter(parts.map(|(number, (part, _))| SensorMessage {
        pieces: vec![Piece { slice: 5, number, part }],
        ..message(sensor, 0, 5..5)
    }));
    messages.last_mut().unwrap().reached = Some(6);
    messages
}

#[test]
fn three_sensors_give_the_very_slice_that_one_would_have_cut() {
    let flows = varied_flows(6000);
    let sensors = ["a", "b", "c"];
    let Site(mut merger, config) = Site::of(&sensors);
    for (turn, sensor) in sensors.into_iter().enumerate() {
        let messages = messages(sensor, &slice_of(flows.iter().skip(turn).step_by(3)), 10_000);
        assert!(messages.len() > 3);
        for message in messages {
            let encoded = message.encode().unwrap();
            assert!(encoded.len() <= 10_000);
            merger.take(SensorMessage::decode(&encoded).unwrap(), &config);
        }
    }
    let whole = slice_of(flows.iter());
    assert!(whole.links.iter().any(|link| link.starts > 8 && link.delay > 0));
    assert_eq!(whole.names.len(), flows.len());
    assert!(merger.pop(&name("site"), &config) == Some(whole));
    assert_eq!((merger.links, merger.samples), (0, 0));
}

#[test]
fn no_damage_to_a_message_gets_through_or_panics() {
    let mut random = fastrand::Rng::with_seed(1);
    let sound = messages("a", &slice_of(varied_flows(30).iter()), 900_000).remove(0);
    let encoded = sound.encode().unwrap();
    let body = zstd::decode_all(&encoded[11..]).unwrap();
    let damage = |bytes: &[u8], random: &mut fastrand::Rng| {
        let mut bytes = bytes
            [..if random.bool() { bytes.len() } else { random.usize(1..bytes.len()) }]
            .to_vec();
        let place = random.usize(..bytes.len());
        bytes[place] = random.u8(..);
        bytes
    };
    for _ in 0..2000 {
        let read = SensorMessage::decode(&damage(&encoded, &mut random));
        assert!(read.is_err() || read.is_ok_and(|read| read.pieces == sound.pieces));
        // With a checksum that holds, as from a sender that is itself at fault.
        let repacked =
            [&encoded[..11], &zstd::encode_all(&damage(&body, &mut random)[..], 1).unwrap()]
                .concat();
        SensorMessage::decode(&repacked)
            .into_iter()
            .filter(|read| read.width == WIDTH)
            .for_each(|read| _ = Site::of(&["a"]).take(read));
    }
    assert!(SensorMessage::decode(b"SL\x03").unwrap_err().contains("newer sensor"));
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

#[test]
fn message_that_is_halved_again_and_again_gives_the_same_slices() {
    fn halves(message: SensorMessage) -> Vec<SensorMessage> {
        let cut = message.clone().halve();
        cut.map_or_else(|| vec![message], |both| both.into_iter().flat_map(halves).collect())
    }
    let large = |slice, number: u8| {
        let links = (0..7).map(|host| link(10 * number + host)).collect();
        Piece { slice, number: number.into(), part: Part { links, ..Part::default() } }
    };
    let pieces = vec![large(0, 0), large(0, 1), large(1, 0)];
    let parts = halves(SensorMessage { pieces, ..message("a", 1, 0..2) });
    assert_eq!(parts.len(), 21);
    let mut site = Site::of(&["a"]);
    // Each comes twice, as it may after a failure.
    let twice = parts.into_iter().flat_map(|part| [part.clone(), part]);
    assert_eq!(Vec::from_iter(twice.flat_map(|part| site.take(part))), [(0, 14.0), (1, 7.0)]);
}
