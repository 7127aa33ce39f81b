//! Times commands, and prints the results.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::process::{Command, Stdio};
use std::time::Instant;

use crate::common::{Scratch, read};

#[derive(Clone, Copy)]
pub(crate) struct Cost {
    pub(crate) seconds: f64,
    pub(crate) mib: f64,
}

fn once(command: &[&str]) -> Cost {
    let (scratch, started) = (Scratch::new(), Instant::now());
    let mut timed = Command::new("/usr/bin/time");
    let output = timed
        .args(["-f", "%M", "-o", &scratch.path("peak")])
        .args(command)
        .stdout(Stdio::null())
        .output()
        .unwrap();
    let seconds = started.elapsed().as_secs_f64();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    Cost { seconds, mib: read(scratch.path("peak")).trim().parse::<f64>().unwrap() / 1024.0 }
}

/// The median run of each command. They take turns, so that a busy spell hits all alike.
pub(crate) fn costs<const N: usize>(runs: usize, commands: [&[&str]; N]) -> [Cost; N] {
    let rounds: Vec<[Cost; N]> = (0..runs).map(|_| commands.map(once)).collect();
    std::array::from_fn(|index| {
        let mut own: Vec<Cost> = rounds.iter().map(|round| round[index]).collect();
        own.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        own[runs / 2]
    })
}

pub(crate) fn show(what: &str, cost: Cost, against: Option<Cost>) {
    let ratios = against.map(|base| {
        format!(
            "   {:.2} × the time, {:.2} × the memory",
            cost.seconds / base.seconds,
            cost.mib / base.mib
        )
    });
    println!(
        "  {what:36} {:8.2} s {:7.0} MiB{}",
        cost.seconds,
        cost.mib,
        ratios.unwrap_or_default()
    );
}

/// A figure like `VmHWM` of a running process.
pub(crate) fn memory_mib(process: u32, name: &str) -> f64 {
    let status = read(format!("/proc/{process}/status"));
    let line = status.lines().find(|line| line.starts_with(name)).unwrap();
    line.split_whitespace().nth(1).unwrap().parse::<f64>().unwrap() / 1024.0
}

pub(crate) fn generate(
    scratch: &Scratch,
    name: &str,
    write: impl FnOnce(&mut BufWriter<File>),
) -> String {
    let mut out = BufWriter::with_capacity(1 << 20, File::create(scratch.path(name)).unwrap());
    write(&mut out);
    out.flush().unwrap();
    // Or the disk would still be catching up during the runs.
    out.get_ref().sync_all().unwrap();
    scratch.path(name)
}
