//! The rows on the public data in `SALIENT_SHARED`.

use std::collections::{BTreeSet, HashMap};
use std::io::Write;
use std::process::Command;
use std::time::Instant;

use salient::ingest::Flow;
use salient::tensor::{ExpandOptions, Scaling, Tensor, TensorBuilder};

use crate::common::{BINARY, Outcome, Scratch, project_file};
use crate::measure::{costs, generate, show};

const CAMPUS: &str = "logs/ctu13-scenario6.binetflow.gz";
const DARPA: &str = "darpa/weeks1-7.csv.gz";
const REUTERS: &str = "graphs/reuters.csv.gz";
const COUNT_DARPA: &str = r#"{c[$1","$2","$3]++}"#;
const AS_IN_THE_PAPER: [&str; 7] =
    ["--labels", "--slice", "1s", "--weight", "count", "--normalize", "degree"];

fn unpacked(scratch: &Scratch, name: &str) -> String {
    let shared = std::env::var("SALIENT_SHARED").expect("this row needs SALIENT_SHARED");
    let mut packed =
        flate2::read::GzDecoder::new(std::fs::File::open(format!("{shared}/data/{name}")).unwrap());
    generate(scratch, &name.replace(['/', '.'], "-"), |out| {
        _ = std::io::copy(&mut packed, out).unwrap()
    })
}

/// The interpreter, which `make bench` installs, and the script.
fn baselines() -> [String; 2] {
    ["target/python/bin/python", "benches/baselines.py"].map(project_file)
}

pub(crate) fn campus() {
    let scratch = Scratch::new();
    let file = unpacked(&scratch, CAMPUS);
    let count = r#"{c[$4","$7","substr($1,1,16)]++}"#;
    let [mawk, ours] = costs(7, [&["mawk", "-F,", count, &file], &[BINARY, "replay", &file]]);
    show("mawk, counting pair-minutes", mawk, None);
    show("replay of the campus, both views", ours, Some(mawk));
}

pub(crate) fn replay() {
    let scratch = Scratch::new();
    let file = unpacked(&scratch, DARPA);
    let [mawk, ours] = costs(7, [&["mawk", "-F,", COUNT_DARPA, &file], &[BINARY, "replay", &file]]);
    show("mawk, counting pair-minutes", mawk, None);
    show("replay of DARPA, both views", ours, Some(mawk));
}

pub(crate) fn threads() {
    let scratch = Scratch::new();
    let [darpa, reuters] = [DARPA, REUTERS].map(|name| unpacked(&scratch, name));
    let expand =
        [&["expand", &reuters, "--terms", "7", "--theta", "0.25"][..], &AS_IN_THE_PAPER].concat();
    for args in [&["replay", &darpa][..], &expand] {
        let on = |cores| [&["taskset", "-c", cores, BINARY], args].concat();
        let [one, two] = costs(3, [&on("0"), &on("0,1")]);
        show(&format!("{} on one core", args[0]), one, None);
        show(&format!("{} on two", args[0]), two, Some(one));
    }
}

fn on_reuters(command: &str, flags: &[&str], baseline: &str) {
    let (scratch, [python, script]) = (Scratch::new(), baselines());
    let file = unpacked(&scratch, REUTERS);
    let darpa = unpacked(&scratch, DARPA);
    let [mawk, plain, ours] = costs(
        3,
        [
            &["mawk", "-F,", COUNT_DARPA, &darpa],
            &[&python, &script, command, &file],
            &[&[BINARY, command, &file], flags, &AS_IN_THE_PAPER].concat(),
        ],
    );
    show(baseline, plain, None);
    show(&format!("{command} of Reuters"), ours, Some(plain));
    show("the same, against mawk on DARPA", ours, Some(mawk));
}

pub(crate) fn expand() {
    on_reuters("expand", &["--terms", "7", "--theta", "0.25"], "alternation on SciPy's eigsh");
}

pub(crate) fn partition() {
    on_reuters("partition", &[], "alternation in NumPy");
}

/// A tensor of zeros and ones.
struct Pattern {
    order: usize,
    /// The slice and the two vertices of each one.
    entries: BTreeSet<[usize; 3]>,
}

impl Pattern {
    fn tensor(&self) -> Tensor {
        let mut builder = TensorBuilder::new(self.order, self.entries.last().unwrap()[0] + 1);
        self.entries.iter().for_each(|&[k, a, b]| builder.add(a, b, k, 1.0).unwrap());
        let mut tensor = builder.build();
        tensor.scale(Scaling::Frobenius);
        tensor
    }

    /// Times the expansion, and then each of these methods of the baselines' script.
    fn compare(&self, what: &str, options: &ExpandOptions, methods: &[&str]) {
        let tensor = self.tensor();
        let mut norms = Vec::new();
        let solve = |_| {
            let started = Instant::now();
            let expansion = salient::tensor::expand(&tensor, options).unwrap();
            norms = expansion.terms.iter().map(|term| term.core_norm).collect();
            started.elapsed().as_secs_f64()
        };
        let mut runs: Vec<f64> = (0..21).map(solve).collect();
        runs.sort_by(f64::total_cmp);
        let ours = runs[10];
        println!("  {what:36} {:8.1} ms, core norms {norms:.4?}", 1e3 * ours);

        let scratch = Scratch::new();
        let [python, script] = baselines();
        let file = generate(&scratch, "entries", |out| {
            self.entries.iter().for_each(|[k, a, b]| writeln!(out, "{a} {b} {k}").unwrap())
        });
        for method in methods {
            let printed =
                Outcome::of(Command::new(&python).args([&script, *method, &file]), b"").ok();
            let figures: Vec<f64> =
                printed.split_whitespace().map(|figure| figure.parse().unwrap()).collect();
            let (seconds, norms) = figures.split_first().unwrap();
            println!(
                "  {method:36} {:8.1} ms, core norms {norms:.4?}   ours is {:.1} × faster",
                1e3 * seconds,
                seconds / ours
            );
        }
    }
}

/// The paper's tensor: 8,121 records a slice, and only hosts that both send and receive.
fn darpa_pattern(file: &str) -> Pattern {
    let flows: Vec<_> = salient::ingest::read_flows(&[file]).unwrap().flatten().collect();
    let links = || flows.iter().enumerate().filter(|(_, flow)| flow.src != flow.dst);
    let (sources, destinations): (BTreeSet<_>, BTreeSet<_>) =
        links().map(|(_, flow)| (flow.src, flow.dst)).unzip();
    let vertices: HashMap<_, usize> = sources.intersection(&destinations).zip(0..).collect();
    let entries = links().filter_map(|(row, flow)| {
        let (&a, &b) = vertices.get(&flow.src).zip(vertices.get(&flow.dst))?;
        Some([row / 8121, a.min(b), a.max(b)])
    });
    Pattern { order: vertices.len(), entries: entries.collect() }
}

pub(crate) fn one_term() {
    let pattern = darpa_pattern(&unpacked(&Scratch::new(), DARPA));
    let mut options = ExpandOptions::default();
    options.terms = 1;
    pattern.compare("one term of DARPA", &options, &["eigsh", "tucker_als"]);
}

/// The last 60 minutes of a log, as the dominant view sees them.
fn last_hour(file: &str) -> Pattern {
    let flows: Vec<_> = salient::ingest::read_flows(&[file]).unwrap().flatten().collect();
    let minute = |flow: &Flow| flow.time.unix_micros() / 60_000_000;
    let first = flows.iter().map(minute).max().unwrap() - 59;
    let links = || flows.iter().filter(|flow| minute(flow) >= first && flow.src != flow.dst);
    let hosts: BTreeSet<_> = links().flat_map(|flow| [flow.src, flow.dst]).collect();
    let vertices: HashMap<_, usize> = hosts.into_iter().zip(0..).collect();
    let entries = links().map(|flow| {
        let [a, b] = [flow.src, flow.dst].map(|host| vertices[&host]);
        [(minute(flow) - first) as usize, a.min(b), a.max(b)]
    });
    Pattern { order: vertices.len(), entries: entries.collect() }
}

pub(crate) fn last_window() {
    let pattern = last_hour(&unpacked(&Scratch::new(), CAMPUS));
    // As in the dominant view.
    let mut options = ExpandOptions::default();
    options.slice_starts = 5;
    options.tolerance = 1e-4;
    options.max_restarts = 50;
    pattern.compare("three terms of the campus", &options, &["eigsh_window"]);
}
