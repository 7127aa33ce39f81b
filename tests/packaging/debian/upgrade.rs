//! From the package of release 0.1.0 to this one, and back.

use super::machine::{EVENT_LOG, Machine, ask, remembers};
use crate::common::{BINARY, eventually, project_file};

fn make_released_deb(machine: &Machine) {
    let released = project_file("target/released");
    machine.make_deb(&format!("{released}/source"), &format!("{released}/salient"));
}

fn upgrade(machine: &Machine) -> String {
    machine.make_deb(&project_file(""), BINARY);
    machine.install()
}

fn running_version() -> String {
    let status = eventually(|| ask("/readyz").and_then(|_| ask("/api/v1/status")).ok());
    let status: serde_json::Value = serde_json::from_str(&status).unwrap();
    status["version"].as_str().unwrap().to_owned()
}

#[test]
#[ignore = "boots Debian as root: make test-package"]
fn upgrade_keeps_the_settings_the_state_and_the_log_and_can_be_undone() {
    let machine = Machine::boot();
    make_released_deb(&machine);
    machine.install();
    machine.configure_and_start();
    let alert = machine.catch_scan("root");
    machine.follow("sudo usermod -aG adm vector").ok();
    machine.run_as("vector", &format!("cat {EVENT_LOG}")).ends(1, &["Permission denied"]);

    assert!(upgrade(&machine).contains("1 upgraded"));
    assert_eq!(running_version(), env!("CARGO_PKG_VERSION"));
    assert_eq!(machine.property("UnitFileState"), "enabled");
    assert!(remembers(&alert));
    assert!(machine.events("vector", EVENT_LOG, "firing").contains(&alert));
    machine.logged("the state moves from format version 1");
    let traffic = machine.network.ordinary_traffic();
    let dominant = || machine.events("vector", EVENT_LOG, "dominant").len();
    let before = dominant();
    eventually(|| (dominant() > before).then_some(()));
    drop(traffic);

    // The steps of docs/state.md.
    make_released_deb(&machine);
    machine.as_root(
        "systemctl stop salient; apt install ./target/debian/salient_*.deb
        mv /var/lib/salient/state.v1 /var/lib/salient/state; systemctl start salient",
    );
    assert_eq!(running_version(), "0.1.0");
    assert!(remembers(&alert));

    // A service that was stopped stays so.
    machine.as_root("systemctl stop salient");
    upgrade(&machine);
    assert_eq!(machine.property("ActiveState"), "inactive");
    machine.as_root("systemctl start salient");
    assert!(remembers(&alert));

    // A service that cannot start again does not leave the package half installed.
    machine.edit("sensitivity: 1.0", "sensitivty: 2.0");
    machine
        .run_as("root", "dpkg --install target/debian/salient_*.deb")
        .ends(0, &["did not start"]);

    machine.follow("sudo apt purge salient").ok();
    assert_eq!(machine.traces(), [""; 0]);
}
