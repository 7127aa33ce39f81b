use serde_json::json;

use crate::common::{Scratch, project_file, salient};

#[test]
fn check_config_accepts_the_shipped_file_and_explains_a_bad_one() {
    assert!(
        salient(&["check-config", &project_file("config/salient.yaml")])
            .ok()
            .ends_with("is valid\n")
    );
    let scratch = Scratch::new();
    let typo = scratch.file("typo.yaml", "slice:\n  duraton: 5s\n");
    salient(&["check-config", &typo]).ends(2, &["typo.yaml", "line 2", "did you mean `duration`?"]);
    salient(&["demo", "--config", &typo]).ends(2, &["typo.yaml"]);
    salient(&["check-config", &scratch.path("absent.yaml")]).ends(2, &["absent.yaml"]);
    salient(&["check-config", &scratch.file("latin1.yaml", b"slice:\n# caf\xe9\n")])
        .ends(2, &["line 2", "UTF-8"]);
}

#[test]
fn flags_override_the_file_which_overrides_the_defaults() {
    let scratch = Scratch::new();
    let yaml = "\u{feff}slice:\r\n  records: 1\r\n".encode_utf16().flat_map(u16::to_le_bytes);
    let (config, words) = (
        scratch.file("windows.yaml", yaml.collect::<Vec<u8>>()),
        project_file("fixtures/words.csv"),
    );
    let slices = |flags: &[&str]| {
        salient(&[&["expand", &words, "--labels", "--json"], flags].concat()).json()["shape"][2]
            .clone()
    };
    assert_eq!(slices(&[]), json!(1));
    assert_eq!(slices(&["--config", &config]), json!(5));
    assert_eq!(slices(&["--config", &config, "--slice", "1s"]), json!(3));
}

#[test]
fn wrong_usage_is_status_two_and_names_the_flag() {
    let file = project_file("fixtures/flows.csv");
    for (command, flag, value) in [
        ("expand", "--theta", "1"),
        ("expand", "--terms", "0"),
        ("expand", "--weight", "heavy"),
        ("expand", "--slice-records", "0"),
        ("replay", "--slice", "0s"),
        ("replay", "--slice", "60"),
        ("replay", "--speed", "0"),
        ("replay", "--listen", "nowhere"),
        ("flows", "--timezone", "Atlantis"),
    ] {
        salient(&[command, &file, flag, value]).ends(2, &[flag]);
    }
}
