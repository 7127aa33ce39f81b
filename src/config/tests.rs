use super::Config;

const SHIPPED: &str = include_str!("../../config/salient.yaml");

#[test]
fn shipped_file_holds_the_defaults() {
    assert_eq!(Config::parse(SHIPPED).unwrap(), Config::default());
}

#[test]
fn shipped_file_lists_every_key() {
    // The complaint about an unknown key lists the known ones.
    let allowed = |yaml: &str| -> Vec<String> {
        let message = Config::parse(yaml).unwrap_err();
        message.split('`').skip(3).step_by(2).map(str::to_owned).collect()
    };
    let shipped: yaml_serde::Value = yaml_serde::from_str(SHIPPED).unwrap();
    let sections = allowed("zzz: 1");
    assert!(sections.len() >= 4);
    for section in sections.iter().filter(|section| !shipped[section].is_sequence()) {
        let listed = shipped[section].as_mapping().unwrap().keys().map(|key| key.as_str().unwrap());
        assert_eq!(listed.collect::<Vec<_>>(), allowed(&format!("{section}: {{zzz: 1}}")));
    }
}

#[test]
fn empty_file_and_empty_sections_mean_the_defaults() {
    for text in ["", "# nothing\n", "---\n", "dominant:\n  # terms: 5\nslice:\n"] {
        assert_eq!(Config::parse(text).unwrap(), Config::default(), "{text:?}");
    }
}

#[test]
fn mistakes_are_named_with_their_path_and_a_hint() {
    for (text, expected) in [
        (
            "dominant:\n  thetta: 0.5",
            &["dominant: unknown key `thetta`", "line 2", "did you mean `theta`?"][..],
        ),
        ("dominant:\n  weight: Binary", &["dominant.weight", "did you mean `binary`?"]),
        (
            "slice:\n  duration: 1s\ndominant:\n  theta: 1.5",
            &["line 4: dominant.theta: 1.5", "below 1"],
        ),
        ("dominant:\n  theta: .nan", &["dominant.theta: NaN"]),
        ("dominant:\n  terms: -1", &["dominant.terms", "a whole number"]),
        ("slice:\n  duration: 60", &["slice.duration", "like 60s"]),
        ("slice:\n  duration: 0s", &["slice.duration", "at least 1ms"]),
        ("slice: 60s", &["slice", "`key: value`"]),
        ("slice:\n\tduration: 1s", &["line 2", "spaces, not tabs"]),
        ("input:\n  timezone: Mars/Olympus", &["input.timezone", "America/New_York"]),
        ("input:\n  columns: src,dest", &["input.columns", "\"dest\" is not a field"]),
        ("input:\n  time_format: '%H:%M'", &["input.time_format", "full date"]),
        ("salient:\n  sensitivity: 0", &["line 2: salient.sensitivity", "from 0.1 to 10"]),
        ("networks:\n- cidr: 10.1.2.3/8", &["networks[0].cidr", "write 10.0.0.0/8 or 10.1.2.3"]),
        ("networks:\n- {cidr: '::/0', name: \"a\\nb\"}", &["networks[0].name", "one line"]),
        ("allow:\n- name: all", &["allow[0]", "would allow everything"]),
        ("allow:\n- {name: a, port: 1}\n- {name: a, port: 2}", &["allow[1].name", "earlier rule"]),
        ("allow:\n- {name: a, port: 1, until: soon}", &["allow[0].until", "2025-01-31"]),
        ("publish:\n  listen: everywhere", &["publish.listen", "127.0.0.1:9184"]),
        ("slice:\n  records: 5\n  records: 6", &["duplicate", "records"]),
    ] {
        let message = Config::parse(text).unwrap_err();
        assert!(expected.iter().all(|part| message.contains(part)), "{text:?} gave {message:?}");
    }
}
