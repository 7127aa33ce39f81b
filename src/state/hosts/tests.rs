use std::net::{IpAddr, Ipv4Addr};
use std::path::Path;
use std::time::Instant;

use super::HostDatabase;
use super::hour::{Hour, Room};
use super::store::{PackedHour, Retention, Store};
use crate::incident::HostsConfig;
use crate::model::{Flow, HostHistory, HostQuery, Link, Networks, Period, Slice, Time};

const MINUTE: i64 = 60_000_000;
const SERVER: IpAddr = IpAddr::V4(Ipv4Addr::new(10, 0, 0, 1));

fn outsider(number: u32) -> IpAddr {
    Ipv4Addr::from_bits(0x6440_0000 + number).into()
}

/// Each of `clients` calls the server's port 443, with a size that does not compress.
fn slice(minute: i64, clients: impl Iterator<Item = IpAddr>) -> Slice {
    let start = Time::at(minute * MINUTE);
    let mut random = fastrand::Rng::with_seed(minute as u64);
    let links = clients.map(|client| {
        let mut flow = Flow::new(start, client, SERVER);
        flow.dst_port = Some(443);
        flow.bytes = Some(random.u64(1..1 << 30));
        let mut link = Link::new(client, SERVER, false);
        link.add(&flow, |_| true);
        link
    });
    let end = Time::at((minute + 1) * MINUTE);
    Slice {
        number: minute,
        start,
        end,
        links: links.collect(),
        samples: Vec::new(),
        names: Vec::new(),
    }
}

fn open(dir: &Path, limits: &HostsConfig) -> HostDatabase {
    let database = HostDatabase::start(Some(dir)).unwrap();
    database.configure(limits, &Networks::default());
    database
}

fn record_hours(database: &HostDatabase, hours: std::ops::Range<i64>, clients: u32) {
    hours.for_each(|hour| {
        database.record(&slice(60 * hour, (0..clients).map(outsider)).into(), true)
    });
    database.save();
}

fn flows_of(database: &HostDatabase, host: IpAddr) -> f64 {
    database.hours_of(host).unwrap().iter().map(|hour| hour.total().flows).sum()
}

#[test]
fn restart_goes_on_with_the_hour_and_counts_no_slice_twice() {
    let dir = tempfile::tempdir().unwrap();
    for minutes in [50..70, 55..80] {
        let database = open(dir.path(), &HostsConfig::default());
        minutes.for_each(|minute| {
            database.record(&slice(minute, (0..900).map(outsider)).into(), true)
        });
        database.close();
    }
    let database = open(dir.path(), &HostsConfig::default());
    assert_eq!(
        [0, 450, 899, 900].map(|one| flows_of(&database, outsider(one))),
        [30., 30., 30., 0.]
    );
    assert_eq!(flows_of(&database, SERVER), 27_000.0);
    assert_eq!(flows_of(&database.of_segment("other"), SERVER), 0.0);

    let found = |query| database.find(query).unwrap().hosts;
    assert_eq!(found(HostQuery::InBlock("100.64.1.0/28".parse().unwrap())).len(), 16);
    assert_eq!(found(HostQuery::OnPort(443))[0].address, SERVER);
    assert!(found(HostQuery::OnPort(22)).is_empty());
    assert_eq!(found(HostQuery::Busiest { hours: 1 })[0].usage.flows, 18_000.0);
}

#[test]
fn old_hours_go_by_age_and_by_size() {
    let dir = tempfile::tempdir().unwrap();
    let limits = HostsConfig { max_age: Period::seconds(5 * 3600), ..HostsConfig::default() };
    let database = open(dir.path(), &limits);
    record_hours(&database, 0..20, 10);
    assert_eq!(database.hours_of(SERVER).unwrap().len(), 6);

    database.configure(&HostsConfig { max_mib: 2, ..HostsConfig::default() }, &Networks::default());
    record_hours(&database, 20..80, 1500);
    let hours = database.hours_of(SERVER).unwrap();
    assert!((5..40).contains(&hours.len()), "{}", hours.len());
    assert!(hours.iter().any(|hour| hour.first == Time::at(79 * 60 * MINUTE)));
    assert!(dir.path().join("hosts.redb").metadata().unwrap().len() <= 2 << 20);
    assert_eq!(database.stats().trouble, None);
}

#[test]
fn hour_that_outgrows_its_memory_drops_the_quietest_hosts_and_outsiders_first() {
    let insider = |number: u32| IpAddr::from(Ipv4Addr::from_bits(0x0a01_0000 + number));
    let networks = &Networks::default();
    let room = |max_bytes| Room { max_hosts: 10_000, max_bytes, networks };
    let mut hour = Hour::new(0);
    let everyone = || (0..100).map(insider).chain((0..400).map(outsider));
    assert_eq!(hour.add(&slice(0, everyone()), &room(usize::MAX)), 0);

    let lost = hour.add(&slice(1, [outsider(7)].into_iter()), &room(100_000));
    assert!((100..400).contains(&lost) && hour.hosts.len() as u64 == 501 - lost, "{lost}");
    assert!((0..100).map(insider).chain([outsider(7)]).all(|one| hour.hosts.contains_key(&one)));
    let newcomers = [insider(100), outsider(400)];
    assert_eq!(hour.add(&slice(2, newcomers.into_iter()), &room(usize::MAX)), 1);
    assert_eq!(newcomers.map(|one| hour.hosts.contains_key(&one)), [true, false]);

    hour.add(&slice(3, [insider(7)].into_iter()), &room(20_000));
    assert!(hour.hosts.len() < 50 && hour.hosts.keys().all(|&one| networks.is_home(one, None)));
    assert!(hour.hosts.contains_key(&insider(7)) && hour.hosts.contains_key(&SERVER));
    assert_eq!(hour.add(&slice(4, [insider(101)].into_iter()), &room(usize::MAX)), 1);
}

#[test]
fn flood_of_outsiders_leaves_room_for_inside_hosts_and_is_counted() {
    let dir = tempfile::tempdir().unwrap();
    let database = open(dir.path(), &HostsConfig { max_per_hour: 100, ..HostsConfig::default() });
    let insider = IpAddr::from([10, 0, 0, 2]);
    database.record(&slice(0, (0..200).map(outsider).chain([insider])).into(), true);
    database.save();
    assert_eq!(
        [insider, outsider(199), SERVER].map(|host| flows_of(&database, host)),
        [1., 0., 201.]
    );
    assert_eq!(database.stats().over_limit, 126);
}

#[test]
fn damaged_file_is_set_aside_and_reported_and_recording_goes_on() {
    let damages: [fn(&mut Vec<u8>); 3] =
        [|bytes| bytes.fill(b'x'), |bytes| bytes.truncate(5000), |bytes| bytes[4096..].fill(0xa5)];
    for damage in damages {
        let dir = tempfile::tempdir().unwrap();
        let file = dir.path().join("hosts.redb");
        let database = open(dir.path(), &HostsConfig::default());
        record_hours(&database, 0..3, 10);
        database.close();
        let mut bytes = std::fs::read(&file).unwrap();
        damage(&mut bytes);
        std::fs::write(&file, bytes).unwrap();

        let database = open(dir.path(), &HostsConfig::default());
        record_hours(&database, 3..5, 10);
        assert_eq!(flows_of(&database, SERVER), 20.0);
        assert!(database.stats().trouble.unwrap().cause.contains("is damaged"));
        std::fs::remove_file(dir.path().join("hosts.redb.damaged")).unwrap();
        database.save();
        assert_eq!(database.stats().trouble, None);
    }
}

#[test]
fn file_that_cannot_be_written_is_reported_and_tried_again() {
    let dir = tempfile::tempdir().unwrap();
    let folder = dir.path().join("state");
    std::fs::write(&folder, "a file in its place").unwrap();
    let database = open(&folder, &HostsConfig::default());
    record_hours(&database, 0..3, 10);
    assert!(database.stats().trouble.unwrap().cause.contains("cannot be used"));
    assert_eq!((database.stats().hours_lost, flows_of(&database, SERVER)), (2, 10.0));
    std::fs::remove_file(&folder).unwrap();
    database.save();
    assert_eq!(database.stats().trouble, None);
    database.close();
    assert_eq!(flows_of(&open(&folder, &HostsConfig::default()), SERVER), 10.0);
}

#[test]
fn file_of_a_newer_version_is_reported_and_kept() {
    use redb::ReadableDatabase;
    let dir = tempfile::tempdir().unwrap();
    let file = dir.path().join("hosts.redb");
    let table = redb::TableDefinition::<&str, u32>::new("format");
    let newer = redb::Database::create(&file).unwrap();
    let transaction = newer.begin_write().unwrap();
    transaction.open_table(table).unwrap().insert("version", 99).unwrap();
    transaction.commit().unwrap();
    drop(newer);

    let database = open(dir.path(), &HostsConfig::default());
    record_hours(&database, 0..2, 10);
    assert!(database.stats().trouble.unwrap().cause.contains("format version 99"));
    let kept = redb::Database::open(&file).unwrap();
    let version = kept.begin_read().unwrap().open_table(table).unwrap().get("version").unwrap();
    assert_eq!(version.unwrap().value(), 99);
}

/// Prints the figures of docs/triage.md. One hour of 70,000 hosts is written for each of 15 days.
#[test]
#[ignore = "writes over 500 MiB: make test-all"]
fn full_database_stays_within_its_limit_and_answers() {
    let dir = tempfile::tempdir().unwrap();
    let file = dir.path().join("hosts.redb");
    let mut hour = Hour::new(0);
    let room =
        Room { max_hosts: usize::MAX, max_bytes: usize::MAX, networks: &Networks::default() };
    hour.add(&slice(0, (0..70_000).map(outsider)), &room);
    (1..60).for_each(|minute| _ = hour.add(&slice(minute, (0..200).map(outsider)), &room));
    let mut packed = PackedHour::of(&hour).unwrap();
    let store = Store::open(Some(&file)).unwrap();
    let mut used = 0;
    for number in 0..15 * 24 {
        packed.number = number;
        used = store.save("", &packed, &Retention { oldest_hour: 0, max_bytes: 1 << 30 }).unwrap();
        assert!(file.metadata().unwrap().len() <= 1 << 30);
    }
    store.close();

    let started = Instant::now();
    let database = open(dir.path(), &HostsConfig::default());
    database.save();
    let length = file.metadata().unwrap().len();
    println!("{} MiB in a file of {}, opened in {:?}", used >> 20, length >> 20, started.elapsed());
    for host in [SERVER, outsider(100), outsider(50_000)] {
        let started = Instant::now();
        let hours = database.hours_of(host).unwrap().len();
        println!("{host}: {hours} hours in {:?}", started.elapsed());
        assert!(hours > 24);
    }
}
