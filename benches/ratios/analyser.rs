//! Links a second through one analyser, beside a plain consumer of the same topic on Apache Kafka.
//!
//! A real sensor cuts a simulated office into messages. They are put on a topic once for each
//! segment, under that segment's name, and the analyser starts with all of them waiting.

use std::process::Command;
use std::time::{Duration, Instant};

use rdkafka::admin::{AdminClient, AdminOptions, NewTopic, TopicReplication};
use rdkafka::consumer::{BaseConsumer, Consumer as _};
use rdkafka::producer::{BaseProducer, BaseRecord, Producer as _};
use rdkafka::{ClientConfig, Message as _, Offset, TopicPartitionList};

use crate::broker::Broker;
use crate::common::{BINARY, Outcome, Scratch, Serving, read, total, wide_csv_of};
use crate::measure::memory_mib;

const MINUTES: u32 = 90;
const PARTITIONS: i32 = 16;
/// The signature, version and clock that come before a message's compressed body.
const HEADER: usize = 11;
const PATIENCE: Duration = Duration::from_secs(60);

struct Load {
    segments: usize,
    /// The workstations in each.
    clients: u32,
}

/// What a sensor has sent of an office.
struct Recording {
    messages: Vec<Vec<u8>>,
    links: usize,
}

pub(crate) fn links_a_second() {
    let [broker] = Broker::cluster();
    let mut client = ClientConfig::new();
    client.set("bootstrap.servers", &broker.address);
    for load in [Load { segments: 1, clients: 16_000 }, Load { segments: 200, clients: 400 }] {
        let topic = format!("{}-of-{}", load.segments, load.clients);
        let recording = record(&broker, &client, &format!("{topic}.sensor"), load.clients);
        let messages = fill(&client, &topic, &recording, load.segments);
        let links = (recording.links * load.segments) as f64;
        let each = recording.links / MINUTES as usize;
        println!("  {} × {each} links a slice, in {messages} messages", load.segments);

        let started = Instant::now();
        let mut bytes = 0;
        assert_eq!(read_all(&client, &topic, |payload| bytes += payload.len()), messages);
        let plain = started.elapsed().as_secs_f64();
        let size = bytes as f64 / links;
        println!("    plain consumer {:10.0} links a second, of {size:.0} bytes", links / plain);

        let started = Instant::now();
        let analyser = analyse(&broker, &topic, load.segments);
        let seconds = started.elapsed().as_secs_f64();
        println!(
            "    analyser       {:10.0} links a second, {:.0} × the time; {:.2} µs of CPU a link; {:.0} MiB",
            links / seconds,
            seconds / plain,
            1e6 * cpu_seconds(analyser.id()) / links,
            memory_mib(analyser.id(), "VmHWM"),
        );
    }
}

/// `SALIENT_BINARY` names another build to measure.
fn program() -> Command {
    Command::new(std::env::var("SALIENT_BINARY").unwrap_or_else(|_| BINARY.to_owned()))
}

/// Scrapes seldom enough not to be part of the load.
fn wait_for_slices(process: &Serving, count: usize) {
    loop {
        let started = Instant::now();
        if total(&process.get("/metrics").unwrap(), "salient_slices_total") >= count as f64 {
            return;
        }
        std::thread::sleep(Duration::from_millis(20).max(20 * started.elapsed()));
    }
}

fn record(broker: &Broker, client: &ClientConfig, topic: &str, clients: u32) -> Recording {
    let scratch = Scratch::new();
    let mut scenario = salient::simulate::Scenario::default();
    scenario.minutes = MINUTES;
    scenario.clients = clients;
    let rows = wide_csv_of(&scenario);
    let [log, scores] = [scratch.file("flows.csv", &rows), scratch.path("scores")];
    Outcome::of(program().args(["replay", &log, "--pair-scores", &scores]), b"").ok();
    let links = read(scores).lines().count() - 1;

    // Later rows close the last slices. Small messages hold few slices each, as a live sensor's do.
    let later = "2025-01-06T08:00:00Z,10.0.0.1,10.0.0.2,1,1,6,1,answered,1,1,60,60\n".repeat(60);
    scratch.file("flows.csv", rows + &later);
    let largest = (100 * links / MINUTES as usize).max(10_000);
    let settings = format!("kafka: {{slices_topic: {topic}, max_message_bytes: {largest}}}");
    let mut command = program();
    command.args(["run", "--follow", &log, "--segment", "site", "--sensor", "tap"]);
    command.args(["--state-dir", &scratch.path("state"), "--kafka", &broker.address]);
    let sensor = Serving::of(command.args(["--config", &scratch.file("config", settings)]));
    wait_for_slices(&sensor, MINUTES as usize);
    sensor.metrics_once(|metrics| {
        !metrics.contains("\nsalient_sensor_sent_bytes_total 0\n")
            && metrics.contains("\nsalient_spool_bytes 0\n")
    });
    sensor.stop().ok();
    let mut messages = Vec::new();
    read_all(client, topic, |payload| messages.push(payload.to_vec()));
    Recording { messages, links }
}

fn segment_name(number: usize) -> String {
    format!("s{number:03}")
}

/// A message's body begins with the length and the letters of its segment's name.
fn renamed(message: &[u8], segment: &str) -> Vec<u8> {
    let (header, packed) = message.split_at(HEADER);
    let mut body = zstd::decode_all(packed).unwrap();
    assert_eq!(&body[..5], b"\x04site");
    body[1..5].copy_from_slice(segment.as_bytes());
    [header, &zstd::encode_all(&body[..], 3).unwrap()].concat()
}

/// Returns how many messages the topic holds.
fn fill(client: &ClientConfig, topic: &str, recording: &Recording, segments: usize) -> usize {
    let admin: AdminClient<_> = client.create().unwrap();
    let new = NewTopic::new(topic, PARTITIONS, TopicReplication::Fixed(1));
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    runtime.block_on(admin.create_topics([&new], &AdminOptions::new())).unwrap().remove(0).unwrap();
    let producer: BaseProducer = client.clone().set("max.in.flight", "1").create().unwrap();
    for message in &recording.messages {
        for number in 0..segments {
            let segment = segment_name(number);
            let payload = renamed(message, &segment);
            let record = BaseRecord::to(topic).partition(number as i32 % PARTITIONS);
            assert!(producer.send(record.key(&segment).payload(&payload)).is_ok());
        }
        producer.flush(PATIENCE).unwrap();
    }
    recording.messages.len() * segments
}

/// The plain consumer. Returns how many messages it has given to `take`.
fn read_all(client: &ClientConfig, topic: &str, mut take: impl FnMut(&[u8])) -> usize {
    let mut settings = client.clone();
    settings.set("group.id", "plain").set("enable.partition.eof", "true");
    let consumer: BaseConsumer = settings.set("fetch.queue.backoff.ms", "10").create().unwrap();
    let mut places = TopicPartitionList::new();
    places.add_partition_range(topic, 0, PARTITIONS - 1);
    places.set_all_offsets(Offset::Beginning).unwrap();
    consumer.assign(&places).unwrap();
    let mut count = 0;
    for _ in 0..PARTITIONS {
        while let Ok(message) = consumer.poll(PATIENCE).unwrap() {
            take(message.payload().unwrap());
            count += 1;
        }
    }
    count
}

/// Starts an analyser with the default settings, and returns when it has judged every slice.
fn analyse(broker: &Broker, topic: &str, segments: usize) -> Serving {
    let scratch = Scratch::new();
    let sensors = (0..segments).map(|number| format!("{}: [tap]", segment_name(number)));
    let settings = format!(
        "kafka: {{slices_topic: {topic}}}\nanalyser: {{group: {topic}, state_topic: {topic}.state, sensors: {{{}}}}}",
        Vec::from_iter(sensors).join(", ")
    );
    let config = scratch.file("config", settings);
    let analyser =
        Serving::of(program().args(["analyse", "--kafka", &broker.address, "--config", &config]));
    wait_for_slices(&analyser, segments * MINUTES as usize);
    analyser
}

/// Of all the threads of a process, in user and kernel mode.
fn cpu_seconds(process: u32) -> f64 {
    const TICKS_A_SECOND: f64 = 100.0;
    let stat = read(format!("/proc/{process}/stat"));
    let ticks = stat.split(' ').skip(13).take(2).map(|field| field.parse::<f64>().unwrap());
    ticks.sum::<f64>() / TICKS_A_SECOND
}
