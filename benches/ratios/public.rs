//! The rows on the public data in `SALIENT_SHARED`.

use std::collections::{BTreeSet, HashMap};
use std::io::Write;
use std::process::Command;
use std::time::Instant;

use salient::tensor::{ExpandOptions, Scaling, TensorBuilder};

use crate::common::{BINARY, Outcome, Scratch, project_file};
use crate::measure::{costs, generate, show};

const DARPA: &str = "darpa/weeks1-7.csv.gz";
const REUTERS: &str = "graphs/reuters.csv.gz";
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

pub(crate) fn replay() {
    let scratch = Scratch::new();
    let file = unpacked(&scratch, DARPA);
    let [mawk, ours] =
        costs(7, [&["mawk", "-F,", r#"{c[$1","$2","$3]++}"#, &file], &[BINARY, "replay", &file]]);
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
    let [plain, ours] = costs(
        3,
        [
            &[&python, &script, command, &file],
            &[&[BINARY, command, &file], flags, &AS_IN_THE_PAPER].concat(),
        ],
    );
    show(baseline, plain, None);
    show(&format!("{command} of Reuters"), ours, Some(plain));
}

pub(crate) fn expand() {
    on_reuters("expand", &["--terms", "7", "--theta", "0.25"], "alternation on SciPy's eigsh");
}

pub(crate) fn partition() {
    on_reuters("partition", &[], "alternation in NumPy");
}

/// The paper's tensor: 8,121 records a slice, and only hosts that both send and receive.
fn darpa_entries(file: &str) -> (usize, BTreeSet<[usize; 3]>) {
    let flows: Vec<_> = salient::ingest::read_flows(&[file]).unwrap().flatten().collect();
    let links = || flows.iter().enumerate().filter(|(_, flow)| flow.src != flow.dst);
    let (sources, destinations): (BTreeSet<_>, BTreeSet<_>) =
        links().map(|(_, flow)| (flow.src, flow.dst)).unzip();
    let vertices: HashMap<_, usize> = sources.intersection(&destinations).zip(0..).collect();
    let entries = links().filter_map(|(row, flow)| {
        let (&a, &b) = vertices.get(&flow.src).zip(vertices.get(&flow.dst))?;
        Some([row / 8121, a.min(b), a.max(b)])
    });
    (vertices.len(), entries.collect())
}

pub(crate) fn one_term() {
    let (scratch, [python, script]) = (Scratch::new(), baselines());
    let (order, entries) = darpa_entries(&unpacked(&scratch, DARPA));
    let mut builder = TensorBuilder::new(order, entries.last().unwrap()[0] + 1);
    entries.iter().for_each(|&[k, a, b]| builder.add(a, b, k, 1.0).unwrap());
    let (mut tensor, mut options) = (builder.build(), ExpandOptions::default());
    tensor.scale(Scaling::Frobenius);
    options.terms = 1;
    let solve = |_| {
        let started = Instant::now();
        let norm = salient::tensor::expand(&tensor, &options).unwrap().terms[0].core_norm;
        (started.elapsed().as_secs_f64(), norm)
    };
    let mut runs: Vec<(f64, f64)> = (0..21).map(solve).collect();
    runs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (ours, norm) = runs[10];
    println!("  {:36} {:8.1} ms, core norm {norm:.4}", "one term of DARPA", 1e3 * ours);

    let file = generate(&scratch, "entries", |out| {
        entries.iter().for_each(|[k, a, b]| writeln!(out, "{a} {b} {k}").unwrap())
    });
    for method in ["eigsh", "tucker_als"] {
        let printed = Outcome::of(Command::new(&python).args([&script, method, &file]), b"").ok();
        let figures: Vec<f64> =
            printed.split_whitespace().map(|figure| figure.parse().unwrap()).collect();
        println!(
            "  {method:36} {:8.1} ms, core norm {:.4}   ours is {:.1} × faster",
            1e3 * figures[0],
            figures[1],
            figures[0] / ours
        );
    }
}
