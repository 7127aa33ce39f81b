//! A booted Debian, with an operator who may use sudo and a log shipper's user who may not.

use std::process::{Child, Command, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;

use super::documented;
use super::network::{Network, SERVER, TAP};
use super::root::Root;
use crate::build_deb;
use crate::common::{Outcome, events, eventually, get, metric};

pub(super) const EVENT_LOG: &str = "/var/log/salient/events.jsonl";
/// The operator's working folder, which stands for the checkout.
const CHECKOUT: &str = "/srv/salient";

pub(super) struct Machine {
    nspawn: Child,
    /// The process id of its systemd, on the host.
    init: String,
    pub(super) root: Root,
    pub(super) network: Network,
}

impl Machine {
    pub(super) fn boot() -> Self {
        let (root, network) = (Root::new(), Network::enter());
        root.write("/etc/hostname", "salient-test\n");
        root.write("/etc/hosts", "127.0.0.1 localhost salient-test\n");
        root.write("/etc/sudoers.d/admin", "admin ALL=(ALL) NOPASSWD: ALL\n");
        root.run(&format!(
            "useradd admin; useradd --system vector; install -d -o admin {CHECKOUT}"
        ));
        let mut machine = Self { nspawn: power_on(&root), init: String::new(), root, network };
        machine.wait_for_boot();
        machine
    }

    fn wait_for_boot(&mut self) {
        let nspawn = self.nspawn.id().to_string();
        self.init = eventually(|| {
            assert_eq!(self.nspawn.try_wait().unwrap(), None, "systemd-nspawn has ended");
            let mut pgrep = Command::new("pgrep");
            let found = Outcome::of(pgrep.args(["--parent", &nspawn, "--exact", "systemd"]), b"");
            found.stdout.lines().next().map(str::to_owned)
        });
        eventually(|| {
            let state = self.run_as("root", "systemctl is-system-running --wait").stdout;
            ["running\n", "degraded\n"].contains(&&*state).then_some(())
        });
    }

    /// systemd-nspawn takes SIGTERM as the order to shut down.
    fn power_off(&mut self) {
        if self.nspawn.try_wait().unwrap().is_none() {
            kill(Pid::from_raw(self.nspawn.id() as i32), Signal::SIGTERM).unwrap();
            self.nspawn.wait().unwrap();
        }
    }

    pub(super) fn reboot(&mut self) {
        self.power_off();
        self.nspawn = power_on(&self.root);
        self.wait_for_boot();
    }

    /// Any question is answered with Enter, of which there are more than any program reads ahead.
    pub(super) fn run_as(&self, user: &str, script: &str) -> Outcome {
        let mut nsenter = Command::new("nsenter");
        nsenter.env_clear().env("PATH", "/usr/sbin:/usr/bin:/sbin:/bin");
        nsenter.args(["--target", &self.init, "--all", "env", "--chdir", CHECKOUT]);
        nsenter.args(["setpriv", "--reuid", user, "--regid", user, "--init-groups"]);
        let mut outcome = Outcome::of(nsenter.args(["sh", "-ec", script]), &vec![b'\n'; 1 << 20]);
        // dpkg explains its failures on standard output.
        if outcome.status != 0 {
            outcome.stderr += &outcome.stdout;
        }
        outcome
    }

    #[track_caller]
    pub(super) fn as_root(&self, script: &str) -> String {
        self.run_as("root", script).ok()
    }

    /// Runs a command of the manual as the operator.
    #[track_caller]
    pub(super) fn follow(&self, command: &str) -> Outcome {
        self.run_as("admin", documented(command))
    }

    /// Puts a package of `binary` where `make deb` would, made by the scripts in `source`.
    pub(super) fn make_deb(&self, source: &str, binary: &str) {
        self.as_root("rm -rf target/debian");
        let folder = self.root.path(&format!("{CHECKOUT}/target/debian"));
        build_deb(source, binary, &folder);
    }

    pub(super) fn install(&self) -> String {
        self.follow("sudo apt install ./target/debian/salient_*.deb").ok()
    }

    /// Replaces text in the configuration, with a script as the operator's editor.
    pub(super) fn edit(&self, old: &str, new: &str) {
        let editor = format!("#!/bin/sh\nsed -i 's|{old}|{new}|' \"$@\"\n");
        self.root.write(&format!("{CHECKOUT}/editor"), &editor);
        self.as_root("chmod 755 editor");
        let sudoedit = documented("sudoedit /etc/salient/salient.yaml");
        let edited = self.run_as("admin", &format!("EDITOR={CHECKOUT}/editor {sudoedit}"));
        assert_eq!(edited.ends(0, &[]).stderr, "", "{old} was not there");
    }

    /// Has the service watch the veth pair, in slices so short that alerts come in seconds.
    pub(super) fn configure_and_start(&self) {
        self.edit(r"interfaces: \[\]", &format!("interfaces: [{TAP}]"));
        self.edit("duration: 60s", "duration: 1s");
        self.follow("sudo systemctl enable --now salient").ok();
    }

    /// Does what `systemctl edit salient` does with these lines.
    pub(super) fn override_unit(&self, lines: &str) {
        let path = "/etc/systemd/system/salient.service.d/override.conf";
        self.root.write(path, &format!("[Service]\n{lines}\n"));
        self.as_root("systemctl daemon-reload");
    }

    /// What systemd knows of the service.
    pub(super) fn property(&self, name: &str) -> String {
        self.as_root(&format!("systemctl show --value --property {name} salient")).trim().to_owned()
    }

    pub(super) fn wait_for_property(&self, name: &str, value: &str) {
        eventually(|| (self.property(name) == value).then_some(()));
    }

    /// Waits until the line "Status" of `systemctl status` begins with `text`.
    pub(super) fn wait_for_status(&self, text: &str) {
        let line = format!("Status: \"{text}");
        eventually(|| self.follow("systemctl status salient").ok().contains(&line).then_some(()));
    }

    /// Waits until the service's journal holds `text`, and returns all of it.
    pub(super) fn logged(&self, text: &str) -> String {
        let journal = || self.follow("sudo journalctl -u salient").ok();
        eventually(|| Some(journal()).filter(|journal| journal.contains(text)))
    }

    /// The events of one kind, from the whole lines of a log that `user` reads.
    pub(super) fn events(&self, user: &str, log: &str, kind: &str) -> Vec<Value> {
        let text = self.run_as(user, &format!("cat {log}")).ok();
        events(text.rsplit_once('\n').unwrap_or_default().0, kind)
    }

    /// Scans the server once the detector is warm, and returns the event of the alert.
    pub(super) fn catch_scan(&self, reader: &str) -> Value {
        let _traffic = self.network.ordinary_traffic();
        eventually(|| counter("salient_slices_total").filter(|&slices| slices > 25.0));
        self.network.in_client(&["nmap", "-n", "-Pn", "-sS", "-T5", "-p", "1-1000", SERVER]);
        eventually(|| {
            let firings = self.events(reader, EVENT_LOG, "firing");
            firings.into_iter().find(|event| event["kind"] == "port-scan")
        })
    }

    /// What of the package, or of its data, is on the disk.
    pub(super) fn traces(&self) -> Vec<String> {
        let found = self.as_root("find /etc /usr /var -name '*salient*' -prune | sort");
        found.lines().map(str::to_owned).collect()
    }
}

impl Drop for Machine {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!(
                "its journal:\n{}",
                self.run_as("root", "journalctl -u salient -u logrotate").stdout
            );
        }
        self.power_off();
    }
}

fn power_on(root: &Root) -> Child {
    // A machine's root has CAP_NET_ADMIN, which the unit must be seen to take away.
    let mut nspawn = root.container();
    nspawn.args(["--boot", "--capability=CAP_NET_ADMIN"]);
    nspawn.stdin(Stdio::null()).stdout(Stdio::null()).spawn().unwrap()
}

/// Asks the service, whose loopback the test shares.
pub(super) fn ask(route: &str) -> Result<String, ureq::Error> {
    get(&format!("http://127.0.0.1:9184{route}"))
}

pub(super) fn counter(series: &str) -> Option<f64> {
    metric(&ask("/metrics").ok()?, series)
}

/// Whether the service has the incident that this event told of.
pub(super) fn remembers(alert: &Value) -> bool {
    ask(&format!("/api/v1/incidents/{}", alert["id"].as_str().unwrap())).is_ok()
}
