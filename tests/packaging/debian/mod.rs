//! The commands of `docs/install.md`, run in a minimal Debian: `make test-package`.
//!
//! Each test copies the Debian that the Makefile has bootstrapped, and starts it with
//! `systemd-nspawn` in a network namespace whose only link is a veth pair to a client's namespace.
//! `service` and `upgrade` boot it as a `machine`. `image` runs one program in it, as Docker would.

mod image;
mod machine;
#[path = "../../live/network.rs"]
#[allow(dead_code, reason = "the tests of live capture use the rest")]
mod network;
mod root;
mod service;
mod upgrade;

use crate::common::{project_file, read};

/// The commands in the manual's blocks of shell, without comments and with continued lines joined.
fn manual_commands() -> Vec<String> {
    let manual = read(project_file("docs/install.md")).replace("\\\n", " ");
    let blocks = manual.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let words = |line: &str| {
        Vec::from_iter(line.split_whitespace().take_while(|&word| word != "#")).join(" ")
    };
    blocks.flat_map(str::lines).map(words).collect()
}

/// Returns `command`, which must be one of the manual's.
#[track_caller]
fn documented(command: &str) -> &str {
    assert!(manual_commands().iter().any(|known| known == command), "not in the manual: {command}");
    command
}
