//! Each way to install gives a program that runs away from the checkout.
#![cfg(test)]

#[path = "../common/mod.rs"]
mod common;
mod debian;

use std::os::unix::net::UnixDatagram;
use std::path::Path;
use std::process::Command;

use common::{BINARY, Outcome, Scratch, Serving, eventually, project_file, read};
use nix::sys::signal::Signal;

fn run(program: &str, args: &[&str]) -> String {
    Outcome::of(Command::new(program).args(args).current_dir(project_file("")), b"").ok()
}

/// Packs `binary` with the scripts in `source`, and returns the package's path.
fn build_deb(source: &str, binary: &str, folder: &str) -> String {
    let mut build = Command::new(format!("{source}/deploy/debian/build"));
    // Compressing would take most of a test's time.
    build.args([binary, folder]).env("DPKG_DEB_COMPRESSOR_TYPE", "none");
    Outcome::of(&mut build, b"").ok().trim().to_owned()
}

fn runs_the_demo(binary: &str) {
    let elsewhere = Scratch::new();
    let report = elsewhere.path("salient-demo.html");
    Outcome::of(Command::new(binary).arg("demo").current_dir(elsewhere.path("")), b"")
        .ends(0, &["13 alerts fired", &report]);
    assert!(read(report).contains("function drawGraph"));
}

/// Builds in a folder that lasts, so that the dependencies are compiled only once. The build
/// is not optimised, which saves minutes.
fn installs_and_runs(source: &[&str]) {
    let (root, builds) = (Scratch::new(), format!("{}/install", env!("CARGO_TARGET_TMPDIR")));
    let quickly = ["--config", "profile.release.opt-level=0"];
    let install = ["install", "--locked", "--root", &root.path(""), "--target-dir", &builds];
    run(env!("CARGO"), &[&install[..], &quickly, source].concat());
    runs_the_demo(&root.path("bin/salient"));
}

#[test]
#[ignore = "builds from scratch: make test-all"]
fn cargo_installs_from_a_git_url() {
    installs_and_runs(&["--git", &format!("file://{}", project_file("")), "salient"]);
}

#[test]
#[ignore = "builds from scratch: make test-all"]
fn cargo_installs_from_the_packaged_crate() {
    let (scratch, name) = (Scratch::new(), concat!("salient-", env!("CARGO_PKG_VERSION")));
    run(
        env!("CARGO"),
        &["package", "--locked", "--no-verify", "--allow-dirty", "--target-dir", &scratch.path("")],
    );
    run("tar", &["xf", &scratch.path(&format!("package/{name}.crate")), "-C", &scratch.path("")]);
    installs_and_runs(&["--path", &scratch.path(name)]);
}

#[test]
#[ignore = "needs dpkg-dev, systemd and man: make test-all"]
fn deb_holds_the_program_a_sound_unit_completions_and_the_manual() {
    let scratch = Scratch::new();
    let package = build_deb(&project_file(""), BINARY, &scratch.path(""));
    let field = |name| run("dpkg-deb", &["--field", &package, name]);
    assert!(field("Depends").contains("libpcap"));
    assert_eq!(field("Version").trim(), env!("CARGO_PKG_VERSION"));
    run("dpkg", &["--compare-versions", field("Version").trim(), "gt", "0.1.0"]);
    run("dpkg-deb", &["--extract", &package, &scratch.path("root")]);
    let packed = |path: &str| scratch.path(&format!("root{path}"));
    runs_the_demo(&packed("/usr/bin/salient"));
    run(&packed("/usr/bin/salient"), &["check-config", &packed("/etc/salient/salient.yaml")]);

    let unit = read(packed("/lib/systemd/system/salient.service"))
        .replace("=/usr/bin/", &format!("={}", packed("/usr/bin/")));
    let unit = scratch.file("salient.service", unit);
    let verdict =
        Outcome::of(Command::new("systemd-analyze").args(["verify", "--man=no", &unit]), b"")
            .ends(0, &[]);
    assert!(!verdict.stderr.contains("salient.service"), "{}", verdict.stderr);
    run("systemd-analyze", &["security", "--offline=true", "--threshold=25", &unit]);

    let complete = "source \"$0\"; COMP_WORDS=(salient run --inter); COMP_CWORD=2; _salient salient --inter run; echo $COMPREPLY";
    assert_eq!(
        run("bash", &["-c", complete, &packed("/usr/share/bash-completion/completions/salient")]),
        "--interface\n"
    );
    assert!(
        run("man", &["--local-file", &packed("/usr/share/man/man1/salient-run.1.gz")])
            .contains("Capture on this interface")
    );
    let provider: yaml_serde::Value = yaml_serde::from_str(&read(packed(
        "/usr/share/salient/grafana/provisioning/dashboards/salient.yml",
    )))
    .unwrap();
    assert!(
        Path::new(&packed(provider["providers"][0]["options"]["path"].as_str().unwrap()))
            .join("salient.json")
            .is_file()
    );
}

#[test]
fn compose_mounts_files_that_exist_and_gives_a_command_that_parses() {
    let compose: serde_json::Value =
        yaml_serde::from_str(&read(project_file("deploy/compose/compose.yml"))).unwrap();
    let services = &compose["services"];
    for mount in ["prometheus", "grafana"]
        .iter()
        .flat_map(|name| common::strings(&services[name]["volumes"]))
    {
        assert!(
            Path::new(&project_file("deploy/compose"))
                .join(mount.split(':').next().unwrap())
                .exists(),
            "{mount}"
        );
    }
    let command =
        [common::strings(&services["salient"]["command"]), vec!["--config", "missing.yaml"]]
            .concat();
    common::salient(&command).ends(2, &["error: missing.yaml"]);
}

#[test]
fn daemon_tells_systemd_that_it_is_ready_how_it_is_and_that_it_stops() {
    let scratch = Scratch::new();
    let systemd = UnixDatagram::bind(scratch.path("notify")).unwrap();
    systemd.set_nonblocking(true).unwrap();
    let next_message = || {
        let mut message = [0; 2048];
        let length = eventually(|| systemd.recv(&mut message).ok());
        String::from_utf8_lossy(&message[..length]).into_owned()
    };
    let mut command = Command::new(BINARY);
    command.args(["run", "--follow", &scratch.file("conn.log", "")]);
    let daemon = Serving::of(command.env("NOTIFY_SOCKET", scratch.path("notify")));
    assert_eq!(next_message(), "READY=1\n");
    assert_eq!(daemon.answer("/readyz").0, 200);
    assert_eq!(next_message(), "WATCHDOG=1\nSTATUS=no faults\n");

    scratch.file("conn.log", "Dear reader,\nhello.\n");
    eventually(|| next_message().contains("conn.log: cannot tell which columns").then_some(()));
    daemon.signal(Signal::SIGTERM);
    eventually(|| (next_message() == "STOPPING=1\n").then_some(()));
    daemon.end().ends(0, &[]);
}
