//! The solver and the parser on simulated traffic, each beside a plain baseline.
#![allow(
    missing_docs,
    clippy::unwrap_used,
    reason = "a benchmark is no API, and may stop on a bad setup"
)]

#[path = "../tests/common/mod.rs"]
mod common;

use std::collections::{BTreeMap, HashMap};
use std::hint::black_box;
use std::io::{BufRead, BufReader};

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use salient::simulate::Scenario;
use salient::tensor::{ExpandOptions, TensorBuilder, expand};

/// Two vertices, a slice, and a value.
type Entry = (usize, usize, usize, f64);

/// One hour as binary one-minute slices, and the number of hosts.
fn hour_of(clients: u32) -> (Vec<Entry>, usize) {
    let mut scenario = Scenario::default();
    (scenario.minutes, scenario.clients) = (60, clients);
    let (mut ids, mut entries) = (HashMap::new(), BTreeMap::new());
    for (flow, _) in scenario.flows() {
        let [a, b] = [flow.src, flow.dst].map(|host| {
            let next = ids.len();
            *ids.entry(host).or_insert(next)
        });
        let minute = (flow.time.unix_micros() - scenario.start.unix_micros()) / 60_000_000;
        entries.insert((minute as usize, a.min(b), a.max(b)), 1.0);
    }
    (entries.into_iter().map(|((k, a, b), value)| (a, b, k, value)).collect(), ids.len())
}

fn solver(criterion: &mut Criterion) {
    for clients in [120, 10_000] {
        let (entries, hosts) = hour_of(clients);
        let build = || {
            let mut builder = TensorBuilder::new(hosts, 60);
            entries.iter().for_each(|&(a, b, k, value)| builder.add(a, b, k, value).unwrap());
            builder.build()
        };
        let tensor = build();
        let mut options = ExpandOptions::default();
        options.terms = 1;

        let mut group = criterion.benchmark_group(format!("solver/{clients} clients"));
        group.sample_size(10).throughput(Throughput::Elements(entries.len() as u64));
        group.bench_function("one term", |bencher| bencher.iter(|| expand(&tensor, &options)));
        group.bench_function("building the tensor", |bencher| bencher.iter(build));
        group.finish();
    }
}

fn parser(criterion: &mut Criterion) {
    let (scratch, csv) = (common::Scratch::new(), common::csv_of(&Scenario::default()));
    let file = [scratch.file("flows.csv", &csv)];
    let mut group = criterion.benchmark_group("parser");
    group.sample_size(10).throughput(Throughput::Elements(csv.lines().count() as u64));
    group.bench_function("reading flows", |bencher| {
        bencher.iter(|| salient::ingest::read_flows(&file).unwrap().map(black_box).count());
    });
    group.bench_function("only splitting at commas", |bencher| {
        let lines = || BufReader::new(std::fs::File::open(&file[0]).unwrap()).lines();
        bencher.iter(|| lines().map(|line| line.unwrap().split(',').count()).sum::<usize>());
    });
    group.finish();
}

criterion_group!(benches, solver, parser);
criterion_main!(benches);
