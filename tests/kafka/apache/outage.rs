//! A cluster of one broker that goes away.

use nix::sys::signal::Signal;

use super::broker::Broker;
use super::{wait_for_fault, wait_until_healthy};
use crate::{Fleet, Waits, assert_has_judged_all, office, replayed, rows_of_minutes, total};

#[test]
#[ignore = "needs Apache Kafka: make test-all"]
fn broker_that_hangs_and_then_dies_loses_no_slice_although_the_sensor_dies_too() {
    let [mut broker] = Broker::cluster();
    let settings = "kafka: {partitions: 1}\nanalyser: {sensors: {site: [a]}, patience: 10m}";
    let (fleet, log) = (Fleet::new(&broker.address, settings), office(1));
    let (analyser, sensor) = (fleet.analyser("events"), fleet.sensor("site", "a"));
    fleet.feed("site", "a", &rows_of_minutes(&log, 0..30));
    analyser.wait_for_slices(28.0);

    broker.signal(Signal::SIGSTOP);
    fleet.feed("site", "a", &rows_of_minutes(&log, 30..60));
    sensor.logged("slices wait in the spool");
    sensor.metrics_once(|metrics| {
        total(metrics, "salient_spool_bytes") > 0.0 && total(metrics, "salient_broker_up") == 0.0
    });
    drop(sensor);
    let sensor = fleet.start_sensor("site", "a");
    broker.signal(Signal::SIGCONT);
    analyser.wait_for_slices(58.0);

    broker.stop(Signal::SIGKILL);
    fleet.feed("site", "a", &rows_of_minutes(&log, 60..95));
    wait_for_fault(&analyser, "source_down", "Connection refused");
    sensor.logged("Connection refused");
    broker.restart();
    fleet.assert_alerts("events", "site", &replayed(&log));
    assert_has_judged_all(&analyser, &log);
    wait_until_healthy(&analyser);

    // Neither needs a broker in order to stop.
    broker.stop(Signal::SIGKILL);
    wait_for_fault(&analyser, "source_down", "Connection refused");
    for process in [sensor, analyser] {
        process.stop().ends(0, &[]);
    }
}
