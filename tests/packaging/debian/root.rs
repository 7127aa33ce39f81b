//! A copy of the minimal Debian, for one test to change.

use std::fs;
use std::path::PathBuf;
use std::process::Command;
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::TempDir;

use crate::common::{Outcome, project_file};
use crate::run;

/// Where systemd does not run the host, all containers would share one control group.
static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());

pub(super) struct Root {
    folder: TempDir,
    _turn: MutexGuard<'static, ()>,
}

impl Root {
    pub(super) fn new() -> Self {
        let turn = ONE_AT_A_TIME.lock().unwrap_or_else(PoisonError::into_inner);
        let root =
            Self { folder: TempDir::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap(), _turn: turn };
        run("cp", &["--archive", &project_file("target/bookworm/."), &root.path("/")]);
        root
    }

    /// Where a path of the container is on the host.
    pub(super) fn path(&self, inside: &str) -> String {
        format!("{}{inside}", self.folder.path().display())
    }

    pub(super) fn write(&self, inside: &str, text: &str) {
        let path = PathBuf::from(self.path(inside));
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    /// `systemd-nspawn` on this root. The container shares the calling thread's network namespace.
    pub(super) fn container(&self) -> Command {
        let namespace = |process| fs::read_link(format!("/proc/{process}/ns/net")).unwrap();
        let parent = std::os::unix::process::parent_id().to_string();
        assert_ne!(namespace("thread-self"), namespace(&parent), "enter a test's network first");

        let mut nspawn = Command::new("systemd-nspawn");
        nspawn.args(["--quiet", "--directory", &self.path("/"), "--machine=salient-test"]);
        nspawn.args(["--register=no", "--link-journal=no", "--resolv-conf=off", "--timezone=off"]);
        nspawn.arg("--console=pipe");
        if !sd_notify::booted().unwrap() {
            nspawn.arg("--keep-unit");
        }
        nspawn
    }

    /// Runs a script as root, without booting.
    #[track_caller]
    pub(super) fn run(&self, script: &str) -> String {
        Outcome::of(self.container().args(["sh", "-ec", script]), b"").ok()
    }
}
