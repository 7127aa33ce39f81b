//! Runs a program for each event, which it gets on standard input. There is no shell, and nothing
//! from the event goes into the arguments or the environment.

use std::io::{self, Read, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
use serde::Deserialize;

use crate::model::Period;
use crate::notify::receiver::{Failure, Receiver};
use crate::present::clipped;

const USUAL_TIMEOUT: Period = Period::seconds(10);
const TIMEOUTS: std::ops::RangeInclusive<Period> = Period::milliseconds(100)..=Period::seconds(600);
/// A program that fails this often on one event is not given it again.
const MAX_TRIES: u32 = 3;
const POLL: Duration = Duration::from_millis(5);
/// The bytes of its output that are kept, and the characters that are shown.
const OUTPUT_KEPT: u64 = 1024;
const OUTPUT_SHOWN: usize = 200;
/// How long to wait for the output, which a process that it left behind may hold open.
const OUTPUT_PATIENCE: Duration = Duration::from_secs(1);

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(in crate::notify) struct Settings {
    program: String,
    #[serde(default)]
    args: Vec<String>,
    timeout: Option<Period>,
}

impl Settings {
    pub(super) fn check(&self) -> Result<(), String> {
        if self.program.is_empty() {
            Err("program: it is empty".to_owned())
        } else if self.timeout.is_some_and(|timeout| !TIMEOUTS.contains(&timeout)) {
            Err(format!("timeout: it must be from {} to {}", TIMEOUTS.start(), TIMEOUTS.end()))
        } else {
            Ok(())
        }
    }
}

pub(super) fn receiver(settings: &Settings) -> Result<impl Receiver + use<>, String> {
    Ok(Command { settings: settings.clone(), failures: 0 })
}

struct Command {
    settings: Settings,
    /// On the event at the head of the queue.
    failures: u32,
}

/// How one run went.
struct Run {
    /// `None` if it was killed at its time limit.
    status: Option<ExitStatus>,
    output: String,
}

impl Command {
    fn timeout(&self) -> Period {
        self.settings.timeout.unwrap_or(USUAL_TIMEOUT)
    }

    fn run(&self, line: &str) -> io::Result<Run> {
        let (mut reader, writer) = io::pipe()?;
        let mut child = std::process::Command::new(&self.settings.program)
            .args(&self.settings.args)
            .stdin(Stdio::piped())
            .stdout(writer.try_clone()?)
            .stderr(writer)
            .process_group(0)
            .spawn()?;
        // Each pipe has a thread, so that the time limit holds whatever the program does with them.
        let (stdin, line) = (child.stdin.take(), line.to_owned());
        let feed = move || stdin.map(|mut stdin| stdin.write_all(line.as_bytes()));
        let (sender, output) = crossbeam_channel::bounded(1);
        let collect = move || {
            let mut kept = Vec::new();
            let _ = reader.by_ref().take(OUTPUT_KEPT).read_to_end(&mut kept);
            let _ = sender.send(kept);
            io::copy(&mut reader, &mut io::sink())
        };
        let threads = std::thread::Builder::new()
            .spawn(feed)
            .and_then(|_| std::thread::Builder::new().spawn(collect));
        let status = wait_or_kill(&mut child, self.timeout().to_duration())?;
        threads?;
        let output = output.recv_timeout(OUTPUT_PATIENCE).unwrap_or_default();
        let output = String::from_utf8_lossy(&output).replace(char::is_control, " ");
        Ok(Run { status, output: clipped(output.trim(), OUTPUT_SHOWN) })
    }
}

/// At the limit, kills the program and all that it has started.
fn wait_or_kill(child: &mut Child, limit: Duration) -> io::Result<Option<ExitStatus>> {
    let started = Instant::now();
    while started.elapsed() < limit {
        if let Some(status) = child.try_wait()? {
            return Ok(Some(status));
        }
        std::thread::sleep(POLL);
    }
    killpg(Pid::from_raw(child.id() as i32), Signal::SIGKILL)?;
    child.wait().map(|_| None)
}

impl Receiver for Command {
    /// The arguments may hold a secret.
    fn describe(&self) -> String {
        format!("the command {}", self.settings.program)
    }

    fn send(&mut self, line: &str) -> Result<String, Failure> {
        let Run { status, output } = self
            .run(line)
            .map_err(|error| Failure::Unavailable(format!("it cannot be run: {error}")))?;
        let ending = match status {
            Some(status) => format!("it ended with {status}"),
            None => format!("it was killed after {}", self.timeout()),
        };
        let words = if output.is_empty() { ending } else { format!("{ending}: {output}") };
        let failures = std::mem::take(&mut self.failures) + 1;
        if status.is_some_and(|status| status.success()) {
            Ok(words)
        } else if failures == MAX_TRIES {
            Err(Failure::Rejected(words))
        } else {
            self.failures = failures;
            Err(Failure::Unavailable(words))
        }
    }
}
