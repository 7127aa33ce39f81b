//! The binary and other servers, running in the background.

use std::ffi::OsStr;
use std::fs::File;
use std::process::{Child, Command};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::{BINARY, Outcome, Scratch, eventually, read};

/// A process that is killed when the test ends.
pub struct Background(pub Child);

impl Drop for Background {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// The binary, listening on a free loopback port. Dropping it is a `kill -9`.
pub struct Serving {
    pub address: String,
    process: Background,
    output: Scratch,
}

impl Serving {
    pub fn start(args: &[impl AsRef<OsStr>]) -> Self {
        Self::of(Command::new(BINARY).args(args))
    }

    pub fn of(command: &mut Command) -> Self {
        Self::at(command, "127.0.0.1:0")
    }

    pub fn at(command: &mut Command, address: &str) -> Self {
        let output = Scratch::new();
        let [stdout, stderr] =
            ["stdout", "stderr"].map(|name| File::create(output.path(name)).unwrap());
        let child = command.args(["--listen", address]).stdout(stdout).stderr(stderr).spawn();
        let mut serving =
            Self { address: String::new(), process: Background(child.unwrap()), output };
        serving.address = serving.logged("serving http://").split('/').nth(2).unwrap().to_owned();
        serving
    }

    pub fn ready(self) -> Self {
        eventually(|| self.get("/readyz").ok());
        self
    }

    /// Waits for a line of standard error that holds `text`.
    pub fn logged(&self, text: &str) -> String {
        eventually(|| {
            let log = read(self.output.path("stderr"));
            log.split_inclusive('\n')
                .find(|line| line.contains(text))?
                .strip_suffix('\n')
                .map(str::to_owned)
        })
    }

    pub fn get(&self, route: &str) -> Result<String, ureq::Error> {
        get(&format!("http://{}{route}", self.address))
    }

    pub fn api(&self, route: &str) -> serde_json::Value {
        serde_json::from_str(&self.get(&format!("/api/v1/{route}")).unwrap()).unwrap()
    }

    /// The status and the body.
    pub fn answer(&self, route: &str) -> (u16, String) {
        self.answer_with(route, ("accept", "*/*"))
    }

    pub fn answer_with(&self, route: &str, (header, value): (&str, &str)) -> (u16, String) {
        let agent = ureq::Agent::config_builder()
            .proxy(None)
            .http_status_as_error(false)
            .build()
            .new_agent();
        let mut response = agent
            .get(format!("http://{}{route}", self.address))
            .header(header, value)
            .call()
            .unwrap();
        (response.status().as_u16(), response.body_mut().read_to_string().unwrap())
    }

    /// Scrapes until the metrics are as `wanted`.
    pub fn metrics_once(&self, wanted: impl Fn(&str) -> bool) -> String {
        eventually(|| self.get("/metrics").ok().filter(|metrics| wanted(metrics)))
    }

    pub fn id(&self) -> u32 {
        self.process.0.id()
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.id() as i32), signal).unwrap();
    }

    pub fn stop(self) -> Outcome {
        self.signal(Signal::SIGTERM);
        self.end()
    }

    pub fn end(mut self) -> Outcome {
        let status = eventually(|| self.process.0.try_wait().unwrap()).code().unwrap();
        let [stdout, stderr] = ["stdout", "stderr"].map(|name| read(self.output.path(name)));
        Outcome { status, stdout, stderr }
    }
}

impl Drop for Serving {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("its log:\n{}", read(self.output.path("stderr")));
        }
    }
}

pub fn get(url: &str) -> Result<String, ureq::Error> {
    let agent = ureq::Agent::config_builder().proxy(None).build().new_agent();
    agent.get(url).call()?.body_mut().read_to_string()
}

/// A loopback address that was free a moment ago, for servers that cannot say which they took.
pub fn free_address() -> String {
    std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string()
}
