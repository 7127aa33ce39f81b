use crate::common::{Scratch, events, eventually, read};
use crate::{flooded, replay_to, test_notify};

#[test]
fn program_gets_each_event_on_standard_input_and_its_arguments_see_no_shell() {
    let scratch = Scratch::new();
    let file = scratch.path("$HOME; `id` *");
    let settings =
        format!("notify: {{receivers: [{{type: command, program: tee, args: [-a, '{file}']}}]}}");
    let log = replay_to(&settings, &flooded(20)).ok();
    for kind in ["firing", "resolved"] {
        let [got] = &events(&read(&file), kind)[..] else { panic!("{}", read(&file)) };
        assert_eq!(got["hubs"], events(&log, kind)[0]["hubs"]);
    }
}

#[test]
fn program_that_fails_is_tried_three_times_and_holds_up_no_later_event() {
    let scratch = Scratch::new();
    let file = scratch.path("seen");
    let script = r#"tee -a "$0" | grep -q resolved || { echo no such set >&2; exit 3; }"#;
    let receiver = format!("{{type: command, program: sh, args: [-c, '{script}', '{file}']}}");
    replay_to(&format!("notify: {{receivers: [{receiver}]}}"), &flooded(20))
        .ends(0, &["exit status: 3: no such set", "1 dropped"]);
    assert_eq!(["firing", "resolved"].map(|kind| events(&read(&file), kind).len()), [3, 1]);
}

#[test]
fn program_that_hangs_is_killed_with_what_it_started() {
    let scratch = Scratch::new();
    let file = scratch.path("pid");
    let script = r#"sleep 600 & echo $! > "$0"; wait"#;
    let outcome = test_notify(&format!(
        "{{type: command, program: sh, args: [-c, '{script}', '{file}'], timeout: 3s}}, \
         {{type: command, name: absent, program: /no/such/program}}"
    ));
    let printed = outcome.ends(1, &["2 receivers did not take"]).stdout;
    assert!(printed.contains("killed after 3s") && printed.contains("cannot be run"), "{printed}");
    let status = format!("/proc/{}/status", read(file).trim());
    eventually(|| {
        std::fs::read_to_string(&status).map_or(true, |text| text.contains("zombie")).then_some(())
    });
}
