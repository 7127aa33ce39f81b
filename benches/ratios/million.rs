//! The daemon on a million hosts.

use std::os::unix::fs::MetadataExt;
use std::process::Command;
use std::time::{Duration, Instant};

use nix::sys::signal::Signal;

use crate::common::{BINARY, Scratch, Serving, metric};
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

/// One save of that daemon's state. `SALIENT_BASELINE` may name another build to measure beside it.
pub(crate) fn save() {
    let scratch = Scratch::new();
    let log = generate(&scratch, "flows.csv", |out| write_network(out, HOSTS, SLICES));
    let settings = scratch.file("salient.yaml", SETTINGS);
    for binary in std::env::var("SALIENT_BASELINE").into_iter().chain([BINARY.to_owned()]) {
        let folder = Scratch::new();
        let start = |wanted: &str, least: u32| {
            let args =
                ["run", "--follow", &log, "--config", &settings, "--state-dir", &folder.path("")];
            let daemon = Serving::of(Command::new(&binary).args(args));
            let has_reached = |metrics: String| metric(&metrics, wanted) >= Some(least.into());
            while !daemon.get("/metrics").is_ok_and(has_reached) {
                std::thread::sleep(Duration::from_millis(50));
            }
            daemon
        };
        start("salient_slices_total", SLICES - 2).stop().ends(0, &[]);

        // A daemon that has just resumed has nothing else to do, so its stop is one save.
        let daemon = start(r#"salient_state_saves_total{result="saved"}"#, 1);
        let process = format!("/proc/{}", daemon.id());
        // This resets the peak of its memory.
        std::fs::write(format!("{process}/clear_refs"), "5").unwrap();
        let at_rest = memory_mib(daemon.id(), "VmRSS");
        let file = || std::fs::metadata(folder.path("state")).unwrap();
        let earlier = file().ino();
        let asked = Instant::now();
        daemon.signal(Signal::SIGTERM);
        let mut peak = at_rest;
        while file().ino() == earlier {
            peak = memory_mib(daemon.id(), "VmHWM");
            std::thread::sleep(Duration::from_millis(10));
        }
        println!(
            "  {binary}: {:.1} s for {} MiB; memory {at_rest:.0} MiB at rest, and {:.0} MiB more while saving",
            asked.elapsed().as_secs_f64(),
            file().len() >> 20,
            peak - at_rest
        );
        daemon.end().ends(0, &[]);
    }
}
