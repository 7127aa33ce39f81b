//! What someone who is paged does, in a browser at the width of a phone and by keyboard alone.

use serde_json::json;

use crate::browser::{Browser, ENTER};
use crate::common::{Scratch, Serving, read};
use crate::office::{Act, BACKUP, BACKUP_SERVER, Office, WORKSTATION, incidents, log_of};
use crate::{HOSTILE, TOKEN};

fn assert_sound(browser: &Browser) {
    assert_eq!(browser.evaluate("document.images.length"), 0);
    assert_eq!(browser.evaluate("document.documentElement.scrollWidth"), 375);
}

#[test]
#[ignore = "needs Chromium: make test-all"]
fn from_an_alert_to_its_host_its_flows_and_expected_and_quiet_after_a_restart() {
    let mut office = Office::new("");
    let daemon = office.daemon(&[]);
    office.work(&daemon, &[(5, BACKUP)]);
    let id = office.events("firing", 1)[0]["id"].as_str().unwrap().to_owned();
    let browser = Browser::at("about:blank");
    browser.narrow();
    browser.go(&format!("http://{}/#incident={id}", daemon.address));
    browser.wait_for("#incident .title", "Upload");
    let first_screen = browser.evaluate("document.body.innerText");
    assert!(!first_screen.to_string().contains("nats"), "{first_screen}");
    assert_sound(&browser);

    browser.activate(&format!("h2 a[href='#host={WORKSTATION}']"));
    browser.wait_for("#outgoing tr", &format!("{BACKUP_SERVER}tcp/22"));
    browser.wait_for("#outgoing tr", "10.0.0.10tcp/443");
    assert_sound(&browser);
    browser.activate("#host #incidents .title");
    browser.wait_for("#flows tr", "tcp/22answered1.5 s900\u{a0}MB5\u{a0}kB");

    browser.activate("[data-key=expected]");
    browser.wait_for(
        "dialog .scope",
        &format!("Upload from {WORKSTATION} to {BACKUP_SERVER} on tcp/22"),
    );
    browser.wait_for("dialog h3", "would have silenced 1 incident");
    browser.press(&format!("{HOSTILE}{ENTER}"));
    browser.wait_for(".decisions", "now expected, by rule-1");
    assert_eq!(browser.texts("#notice"), ["The rule is in force."]);
    assert_eq!(browser.complaints(), json!([]));

    browser.go("about:blank");
    daemon.stop().ends(0, &[]);
    let daemon = office.daemon(&[]);
    office.work(&daemon, &[(1, BACKUP), (2, BACKUP), (3, Act::Sweep), (4, BACKUP)]);
    let fired =
        Vec::from_iter(office.events("firing", 2).iter().map(|one| one["behaviour"].clone()));
    assert_eq!(fired, ["upload", "scan"]);
    assert_eq!(incidents(&daemon, "state=open").len(), 1);

    browser.go(&format!("http://{}/", daemon.address));
    browser.wait_for("h2", "1 incident needs a decision");
    assert_sound(&browser);
    browser.activate("#incidents .title");
    browser.wait_for("#incident .title", "Scan");
    browser.activate("[data-key=acknowledge]");
    browser.wait_for("dialog", "Note");
    browser.press(&format!("{HOSTILE}{ENTER}"));
    browser.wait_for(".decisions", HOSTILE);
    assert_sound(&browser);

    browser.activate("[data-key=Expected]");
    browser.wait_for(".rule", HOSTILE);
    browser.wait_for(".rule", "Flows silenced3");
    assert_sound(&browser);
    browser.activate(".rule button");
    browser.activate("dialog .primary");
    browser.wait_for("main", "Nothing has been marked as expected");
    assert_eq!(browser.complaints(), json!([]));
}

#[test]
#[ignore = "needs Chromium: make test-all"]
fn hostile_names_in_dns_tls_lists_and_settings_stay_text_on_the_page_and_in_csv() {
    let scratch = Scratch::new();
    scratch.file("in/conn.log", log_of(0..20, &[(5, BACKUP)]));
    let about = |path: &str, mut row: serde_json::Value| {
        row["ts"] = json!(1_736_143_490);
        row["uid"] = json!("C2");
        row["id.orig_h"] = json!(WORKSTATION);
        scratch.file(&format!("in/{path}.log"), format!("{row}\n"));
    };
    let query = format!("=dns{HOSTILE}");
    about(
        "dns",
        json!({"id.resp_h": "10.0.0.1", "trans_id": 7, "query": query, "answers": [BACKUP_SERVER]}),
    );
    let server_name = format!("=tls{HOSTILE}");
    about(
        "ssl",
        json!({"id.resp_h": BACKUP_SERVER, "established": true, "server_name": server_name}),
    );
    let settings = json!({
        "lists": [{"name": "<img src=x>", "path": scratch.file("list", BACKUP_SERVER)}],
        "networks": [{"cidr": WORKSTATION, "name": "=1+1;@SUM(A1),\"+2"}],
    });
    let [input, config, report] = [
        scratch.path("in"),
        scratch.file("config", settings.to_string()),
        scratch.path("report.html"),
    ];
    let replay =
        Serving::start(&["replay", &input, "--config", &config, "--report", &report, "--serve"]);
    replay.logged("the input has ended");
    assert!(!read(&report).contains("<img"));

    let browser = Browser::at("about:blank");
    browser.narrow();
    for page in [format!("http://{}/", replay.address), format!("file://{report}")] {
        browser.go(&format!("{page}#host={BACKUP_SERVER}"));
        for words in
            ["on the list <img src=x>", "%3Ddns%3C%2Fscript", "%3Dtls%3C%2Fscript", "=1+1;"]
        {
            browser.wait_for("#host", words);
        }
        assert_sound(&browser);
        browser.activate("#incidents .title");
        browser.wait_for("#flows", "%3Cimg");
        assert_sound(&browser);
        let csv = browser.evaluate("decodeURIComponent(document.getElementById('csv').href)");
        let csv = csv.as_str().unwrap();
        assert!(csv.contains(",900000000,5000,\"'=1+1;'@SUM(A1),'\"\"+2\",%3D"), "{csv}");
        assert_eq!(browser.complaints(), json!([]));
    }
}

#[test]
#[ignore = "needs Chromium: make test-all"]
fn link_from_an_alert_asks_for_the_token_and_the_page_follows_the_daemon() {
    let scratch = Scratch::new();
    let log = scratch.path("<i>.log");
    let token = scratch.file("token", TOKEN);
    let config = scratch.file("config", "faults: {grace: 1s}");
    let daemon =
        Serving::start(&["run", "--follow", &log, "--token-file", &token, "--config", &config]);
    let page = format!("http://{}/", daemon.address);
    let browser = Browser::at(&format!("{page}#incident=20250106T060600Z-1"));
    for (prompt, token) in [("asks for its token", "wrong"), ("not the token", TOKEN)] {
        browser.wait_for("label", prompt);
        browser.tab_to("#token");
        browser.press(&format!("{token}{ENTER}"));
    }
    browser.wait_for("main", "There is no incident");
    browser.wait_for("#banner", "<i>.log");
    browser.activate("main a");
    browser.wait_for("main", "<i>.log Check that this file exists and grows");

    scratch.file("<i>.log", log_of(0..20, &[(5, BACKUP)]));
    browser.activate("#incidents .title");
    browser.activate("[data-key=acknowledge]");
    browser.activate("dialog .primary");
    browser.wait_for("#notice", "has not been saved");
    browser.go(&format!("{page}#view=health"));
    browser.wait_for("tr", "<i>.loglogworking");
    drop(daemon);
    browser.wait_for("#banner", "does not answer");
}
