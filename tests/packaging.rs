//! Each way to install gives a program that runs away from the checkout.
#![cfg(test)]

mod common;

use std::path::Path;
use std::process::Command;

use common::{BINARY, Outcome, Scratch, project_file, read};

fn run(program: &str, args: &[&str]) -> String {
    Outcome::of(Command::new(program).args(args).current_dir(project_file("")), b"").ok()
}

fn runs_the_demo(binary: &str) {
    let elsewhere = Scratch::new();
    let report = elsewhere.path("salient-demo.html");
    Outcome::of(Command::new(binary).arg("demo").current_dir(elsewhere.path("")), b"")
        .ends(0, &["13 alerts fired", &report]);
    assert!(read(report).contains("function drawGraph"));
}

/// Builds in a folder that lasts, so that the dependencies are compiled only once. The crate itself
/// is not optimised, which saves minutes.
fn installs_and_runs(source: &[&str]) {
    let (root, builds) = (Scratch::new(), format!("{}/install", env!("CARGO_TARGET_TMPDIR")));
    let quickly = ["--config", "profile.release.package.salient.opt-level=0"];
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
    let package = run(&project_file("deploy/debian/build"), &[BINARY, &scratch.path("")]);
    assert!(run("dpkg-deb", &["--field", package.trim(), "Depends"]).contains("libpcap"));
    run("dpkg-deb", &["--extract", package.trim(), &scratch.path("root")]);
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
