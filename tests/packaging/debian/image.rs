//! The Dockerfile's last stage and the manual's `docker run` lines, without Docker.
//!
//! `systemd-nspawn` stands in for it. A published port forwards to the container's own address, so
//! the tests ask at that address, from the client's namespace.

use std::collections::BTreeMap;
use std::net::UdpSocket;
use std::path::Path;
use std::process::{Child, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::machine::{ask, counter};
use super::network::{CLIENT, Network, SERVER, TAP};
use super::root::Root;
use super::{documented, manual_commands};
use crate::common::wire::{ACK, OneWay, SYN, netflow5};
use crate::common::{BINARY, eventually, metric, project_file, read};
use crate::run;

const TOKEN: &str = "0123456789abcdef";

struct Image {
    root: Root,
    /// The instructions that only say how it is run, such as `USER`, with their arguments.
    settings: BTreeMap<String, String>,
    network: Network,
}

impl Image {
    fn build() -> Self {
        let (root, network) = (Root::new(), Network::enter());
        // The packages that it installs are in apt's cache, and no mirror can be reached.
        root.write("/etc/apt/apt.conf.d/offline", "Acquire::Retries 0;\n");
        let dockerfile = read(project_file("Dockerfile")).replace("\\\n", " ");
        let (_, stage) = dockerfile.split_once("FROM debian:bookworm-slim\n").unwrap();
        let mut settings = BTreeMap::new();
        for line in stage.lines().filter(|line| !line.starts_with('#')) {
            match line.split_once(' ').unwrap() {
                ("RUN", script) => _ = root.run(script),
                ("COPY", paths) => {
                    run("install", &[BINARY, &root.path(paths.rsplit(' ').next().unwrap())]);
                }
                (name @ ("USER" | "WORKDIR" | "EXPOSE" | "ENTRYPOINT" | "CMD"), value) => {
                    settings.insert(name.to_owned(), value.to_owned());
                }
                _ => panic!("this test cannot carry out: {line}"),
            }
        }
        Self { root, settings, network }
    }

    fn words(&self, instruction: &str) -> Vec<String> {
        serde_json::from_str(&self.settings[instruction]).unwrap()
    }

    /// Carries out the manual's `docker run` line that holds `mark`, or its first such line.
    fn run(&self, mark: &str) -> Container {
        let is_wanted = |line: &String| line.starts_with("docker run") && line.contains(mark);
        let line = manual_commands().into_iter().find(is_wanted).unwrap().replace("eth1", TAP);
        let mut words = line.split(' ').skip(2);
        let mut nspawn = self.root.container();
        let mut user = self.settings["USER"].as_str();
        // nspawn cannot keep just one capability, so setpriv drops them and changes the user.
        let mut capabilities = Vec::new();
        while let Some(option) = words.next().filter(|&word| word != "salient") {
            if option == "-d" {
                continue;
            }
            match (option, words.next().unwrap()) {
                ("-p", ports) => {
                    let inner = ports.rsplit(':').next().unwrap();
                    assert!(self.settings["EXPOSE"].split(' ').any(|port| port == inner));
                }
                ("-v", mount) if mount.starts_with('/') => {
                    let file = self.root.path(mount.strip_suffix(":ro").unwrap());
                    nspawn.arg(format!("--bind-ro={file}"));
                }
                // A new volume is a copy of the image's folder, or else an empty one of root's.
                ("-v", volume) => {
                    let (_, folder) = volume.split_once(':').unwrap();
                    std::fs::create_dir_all(self.root.path(folder)).unwrap();
                }
                ("--network", "host") => {}
                ("--user", number) => user = number,
                ("--cap-drop", name) => capabilities.push(format!("-{}", name.to_lowercase())),
                ("--cap-add", name) => capabilities.push(format!("+{}", name.to_lowercase())),
                unknown => panic!("this test cannot carry out: {unknown:?}"),
            }
        }
        // Like `docker stop`, SIGTERM to nspawn goes on to the program, which is process 1.
        nspawn.args(["--kill-signal=SIGTERM", "--chdir", &self.settings["WORKDIR"]]);
        // Docker offers no socket for notifications.
        nspawn.args(["env", "--unset=NOTIFY_SOCKET"]);
        nspawn.args(["setpriv", "--reuid", user, "--regid", "65534", "--clear-groups"]);
        if !capabilities.is_empty() {
            nspawn.args(["--inh-caps=-all", "--bounding-set", &capabilities.join(",")]);
        }
        let given = Vec::from_iter(words.map(str::to_owned));
        nspawn.args(self.words("ENTRYPOINT"));
        nspawn.args(if given.is_empty() { self.words("CMD") } else { given });
        Container(nspawn.stdin(Stdio::null()).spawn().unwrap())
    }

    /// The status and the body of the answer at the published port, once there is one.
    fn request(&self, method: &str, route: &str, token: &str) -> (u16, String) {
        let agent = ureq::Agent::config_builder().proxy(None).http_status_as_error(false);
        let agent = agent.build().new_agent();
        let send = || {
            let request = ureq::http::Request::builder()
                .method(method)
                .uri(format!("http://{SERVER}:9184{route}"))
                .header("authorization", format!("Bearer {token}"));
            agent.run(request.body("").unwrap()).ok()
        };
        let mut response = self.network.as_client(|| eventually(send));
        (response.status().as_u16(), response.body_mut().read_to_string().unwrap())
    }

    fn wait_until_ready(&self) {
        eventually(|| (self.request("GET", "/readyz", "").0 == 200).then_some(()));
    }
}

struct Container(Child);

impl Container {
    /// Returns whether the program ended well.
    fn stop(&mut self) -> bool {
        if self.0.try_wait().unwrap().is_none() {
            kill(Pid::from_raw(self.0.id() as i32), Signal::SIGTERM).unwrap();
        }
        self.0.wait().unwrap().success()
    }
}

impl Drop for Container {
    fn drop(&mut self) {
        self.stop();
    }
}

#[test]
#[ignore = "runs containers as root: make test-package"]
fn image_collects_and_serves_and_takes_decisions_only_with_a_token() {
    let image = Image::build();
    let mut container = image.run("");
    image.wait_until_ready();
    let flow = OneWay::new("10.0.0.1:40000", "10.0.0.2:80", SYN | ACK, [5000; 2]);
    let exporter = image.network.as_client(|| UdpSocket::bind((CLIENT, 0)).unwrap());
    exporter.send_to(&netflow5([5000, 1000], 0, &[flow]), (SERVER, 2055)).unwrap();
    eventually(|| {
        metric(&image.request("GET", "/metrics", "").1, "salient_records_total")
            .filter(|&records| records == 1.0)
    });
    assert_eq!(image.request("GET", "/", "").0, 200);
    let changes =
        [("POST", "/api/v1/incidents/none/acknowledge"), ("DELETE", "/api/v1/expected/none")];
    for (method, route) in changes {
        assert_eq!(image.request(method, route, TOKEN).0, 403);
    }
    assert!(container.stop());
    assert!(Path::new(&image.root.path("/var/lib/salient/state")).is_file());

    image.root.write("/token", TOKEN);
    let install = documented("sudo install -m 400 -o 9184 token /etc/salient-token");
    image.root.run(&format!("cd /; {}; rm token", install.strip_prefix("sudo ").unwrap()));
    let mut container = image.run("--token-file");
    image.wait_until_ready();
    assert_eq!(image.request("GET", "/api/v1/incidents", "").0, 401);
    for (method, route) in changes {
        assert_eq!(image.request(method, route, "").0, 401);
        assert_eq!(image.request(method, route, TOKEN).0, 404);
    }
    assert!(container.stop());

    let mut container = image.run("--network host");
    eventually(|| ask("/readyz").ok());
    let _traffic = image.network.ordinary_traffic();
    eventually(|| counter("salient_records_total").filter(|&records| records > 0.0));
    assert!(image.network.as_client(|| std::net::TcpStream::connect((SERVER, 9184))).is_err());
    assert!(container.stop());
    assert!(Path::new(&image.root.path("/state/state")).is_file());
}
