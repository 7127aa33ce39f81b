use rdkafka::types::{RDKafkaApiKey, RDKafkaRespErr};

use crate::clients::{consume, mock, produce};
use crate::common::{Scratch, Serving, salient};
use crate::{Fleet, Waits, replayed, total};

const ONE_SENSOR: &str = "analyser: {sensors: {site: [a]}}";

#[test]
fn chunks_failed_requests_repeats_and_rubbish_change_nothing() {
    let cluster = mock();
    let address = cluster.bootstrap_servers();
    let (fleet, log) = (
        Fleet::new(&address, &format!("kafka: {{max_message_bytes: 10000}}\n{ONE_SENSOR}")),
        crate::office_of(2, 50),
    );
    cluster.request_errors(
        RDKafkaApiKey::Produce,
        &[RDKafkaRespErr::RD_KAFKA_RESP_ERR_NOT_ENOUGH_REPLICAS; 4],
    );
    cluster.request_errors(
        RDKafkaApiKey::Fetch,
        &[RDKafkaRespErr::RD_KAFKA_RESP_ERR_NOT_LEADER_FOR_PARTITION; 3],
    );
    fleet.feed("site", "a", &log);
    let sensor = fleet.sensor("site", "a");
    sensor.wait_for_slices(93.0);
    sensor.stop().ends(0, &[]);

    // Every message comes twice, with rubbish in between, and then all of them once more.
    let sent = consume(&address, "salient.slices");
    let sizes: Vec<usize> = sent.iter().map(Vec::len).collect();
    assert!(sizes.len() > 20 && sizes.iter().all(|&size| size <= 10_000), "{sizes:?}");
    let again = mock();
    let doubled =
        sent.iter().flat_map(|message| [&message[..], &message[..message.len() - 1], message]);
    produce(
        &again.bootstrap_servers(),
        "salient.slices",
        doubled
            .chain(sent.iter().map(Vec::as_slice))
            .chain([&b"{}"[..]])
            .map(|message| (0, message)),
    );
    let fleet = Fleet { broker: again.bootstrap_servers(), ..fleet };
    let analyser = fleet.analyser("events");
    let metrics = analyser.metrics_once(|metrics| {
        total(metrics, "salient_analyser_messages_skipped_total") > sent.len() as f64
    });
    assert!(total(&metrics, "salient_segment_repeated_pieces_total") >= 2.0 * 93.0);
    fleet.assert_alerts("events", "site", &replayed(&log));
    analyser.stop().ends(0, &["salient.slices, partition 0, offset 1: it is damaged"]);
}

#[test]
fn silent_sensor_is_reported_and_holds_its_segment_back_only_for_a_while() {
    let cluster = mock();
    let settings = "slice: {duration: 1s}\nanalyser: {sensors: {site: [a, b]}, patience: 3s}";
    let fleet = Fleet::new(&cluster.bootstrap_servers(), settings);
    fleet.feed(
        "site",
        "a",
        &String::from_iter(
            (0..100).map(|second| format!("10.0.0.1,10.0.0.2,{}\n", 1_736_143_200 + second)),
        ),
    );
    let (analyser, _sensor) = (fleet.analyser("events"), fleet.sensor("site", "a"));
    analyser.logged("sensor site/b: it is silent");
    let metrics = analyser.metrics_once(|metrics| total(metrics, "salient_slices_total") == 100.0);
    assert!(
        metrics.contains(r#"salient_source_up{source="site/b",type="sensor",segment="site"} 0"#),
        "{metrics}"
    );

    let other = Serving::start(&["analyse", "--kafka", &fleet.broker, "--group", "other"]);
    other.logged("a sensor of site cuts slices of 1s, and this analyser's are 1m");
}

#[test]
fn properties_pass_through_and_secrets_stay_out_of_every_message() {
    const SECRET: &str = "hunter2-hunter2";
    let (cluster, scratch) = (mock(), Scratch::new());
    let settings = |lines: &str| {
        format!("kafka: {{properties_file: '{}'}}", scratch.file("properties", lines))
    };
    for (lines, complaint) in [
        (format!("sasl.pasword={SECRET}"), "No such configuration property: \"sasl.pasword\""),
        (
            format!("sasl.password={SECRET}\nsecurity.protocol={SECRET}"),
            "Invalid value \"[secret]\"",
        ),
        (format!("# note\nsasl.password: {SECRET}=="), "line 2: not of the form name=value"),
    ] {
        let config = scratch.file("config", settings(&lines));
        let outcome =
            salient(&["analyse", "--kafka", &cluster.bootstrap_servers(), "--config", &config])
                .ends(2, &[complaint]);
        assert!(!outcome.stderr.contains(SECRET), "{}", outcome.stderr);
    }
    // The mock speaks neither, so the handshake that is tried shows in the complaint.
    for (protocol, complaint) in [("sasl_plaintext", "SASL"), ("sasl_ssl", "ssl://")] {
        let lines = format!(
            "security.protocol={protocol}\nsasl.mechanism=SCRAM-SHA-512\nsasl.username=salient\nsasl.password={SECRET}"
        );
        let fleet = Fleet::new(&cluster.bootstrap_servers(), &settings(&lines));
        let analyser = fleet.start(&["analyse"]);
        analyser.logged(complaint);
        let shown = [
            analyser.answer("/healthz").1,
            analyser.get("/metrics").unwrap(),
            analyser.logged("error: "),
        ]
        .concat();
        assert!(shown.contains(complaint) && !shown.contains(SECRET), "{shown}");
    }
    let sensor = ["run", "--follow", "flows.csv", "--listen", "0", "--segment"];
    salient(&[&sensor[..], &["site"]].concat()).ends(2, &["a sensor needs --state-dir"]);
    salient(&[&sensor[..], &["site", "--state-dir", &scratch.path("state")]].concat())
        .ends(2, &["give --kafka"]);
    salient(&[&sensor[..], &["a b"]].concat()).ends(2, &["a name is 1 to 200"]);
}
