//! The daemon on a million hosts.

use std::time::{Duration, Instant};

use crate::common::{Scratch, Serving, metric};
use crate::growth::write_network;
use crate::measure::{generate, memory_mib};

const HOSTS: u32 = 1_000_000;
const SLICES: u32 = 68;
/// Limits that leave nothing out. The window is solved when it is full, while more slices come.
const SETTINGS: &str = "
slice: {max_pairs: 1100000}
dominant: {max_hosts: 3000000, every: 60}
salient: {max_pairs: 3000000, max_hosts: 1100000, max_new_pairs: 1100000}";

pub(crate) fn hosts() {
    let scratch = Scratch::new();
    let log = generate(&scratch, "flows.csv", |out| write_network(out, HOSTS, SLICES));
    let daemon = Serving::start(&[
        "run",
        "--follow",
        &log,
        "--config",
        &scratch.file("salient.yaml", SETTINGS),
    ])
    .ready();
    let (mut closed, mut slowest_scrape, mut solved) = (vec![Instant::now()], Duration::ZERO, None);
    let metrics = loop {
        std::thread::sleep(Duration::from_millis(50));
        let asked = Instant::now();
        let metrics = daemon.get("/metrics").unwrap();
        slowest_scrape = slowest_scrape.max(asked.elapsed());
        closed
            .resize(metric(&metrics, "salient_slices_total").unwrap() as usize + 1, Instant::now());
        if metric(&metrics, "salient_dominant_runs_total") == Some(2.0) {
            solved.get_or_insert(Instant::now());
        }
        // The last two slices wait for more of the log.
        if solved.is_some() && closed.len() as u32 > SLICES - 2 {
            break metrics;
        }
    };
    let mut seconds: Vec<f64> =
        closed[1..].windows(2).map(|pair| (pair[1] - pair[0]).as_secs_f64()).collect();
    seconds.sort_by(f64::total_cmp);
    let figure = |name: &str| metric(&metrics, &format!("salient_{name}")).unwrap();
    let (median, slowest) = (seconds[seconds.len() / 2], seconds[seconds.len() - 1]);
    println!("  each slice, read and judged: {median:.1} s in the median, {slowest:.1} s at most");
    println!(
        "  the full window, solved meanwhile: {:.1} s",
        (solved.unwrap() - closed[61]).as_secs_f64()
    );
    println!(
        "  slowest scrape: {} ms; peak memory: {:.0} MiB",
        slowest_scrape.as_millis(),
        memory_mib(daemon.id(), "VmHWM")
    );
    let left_out = figure("window_links_dropped_total")
        + figure("links_unjudged_total")
        + figure("records_dropped_total{reason=\"pair_limit\"}");
    println!(
        "  window: {} hosts, {} links; left out: {left_out}",
        figure("window_hosts"),
        figure("window_links")
    );
}
