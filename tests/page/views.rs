use serde_json::json;

use crate::browser::{Browser, DOWN, ENTER};
use crate::common::{Scratch, Serving, salient};
use crate::{SCAN, TOKEN, attacks, served};

const HOSTILE: &str = "</script><!--<img src=x onerror=alert(1)>&amp;\"'";

fn hostile_names() -> String {
    json!({"networks": [{"cidr": "10.0.0.0/24", "name": HOSTILE}]}).to_string()
}

/// The page and the report are one program, so both must pass this, by keyboard alone.
fn tour(browser: &Browser) {
    browser.wait_for("h2", &format!("to 10.0.0.11 ({HOSTILE})"));
    assert_eq!(browser.texts(".mark").len(), 3);
    assert_eq!((browser.texts(".node").len(), browser.texts(".arrow").len()), (9, 8));
    assert_eq!(browser.texts("pre")[0], "host 10.0.0.11 and port 443");
    assert_eq!(browser.texts("tbody tr").len(), 20);
    browser.wait_for("td", HOSTILE);
    assert_eq!(browser.evaluate("document.images.length"), 0);

    browser.tab_to("#incidents a");
    browser.press(DOWN);
    browser.wait_for("#incident b", "fan-out");
    browser.press(DOWN);
    browser.wait_for("#incident code", SCAN);
    browser.tab_to(".copyable button");
    browser.press(ENTER);
    assert_eq!(
        browser.evaluate("getSelection().toString()"),
        "host 203.0.113.10 and host 10.0.0.12"
    );

    for (text, shown) in [
        ("100.64.0.0/10", "1 open, 0 resolved"),
        ("203.0.113.10", "0 open, 1 resolved"),
        ("::1", "No incident involves"),
        ("<b>", "Search for an address"),
    ] {
        browser.evaluate(
            "document.activeElement.blur(), document.getElementById('search').value = ''",
        );
        browser.press(&format!("/{text}{ENTER}"));
        browser.wait_for("main", shown);
    }
    for (tab, shown) in [("Dominant", "Subgraph 1"), ("Health", "Judged up to6 Jan 2025, 07:20")] {
        browser.tab_to(&format!("[data-key={tab}]"));
        browser.press(ENTER);
        browser.wait_for("main", shown);
    }
    let background = || browser.evaluate("getComputedStyle(document.body).backgroundColor");
    let light = background();
    browser.tab_to("#theme");
    browser.press(ENTER);
    assert_ne!(background(), light);
    assert_eq!(browser.complaints(), json!([]));
    let foreign = "performance.getEntriesByType('resource').filter(one => !one.name.startsWith(location.origin + '/')).length";
    assert_eq!(browser.evaluate(foreign), 0);
}

#[test]
#[ignore = "needs Chromium: make test-all"]
fn live_page_shows_it_all_and_hostile_names_stay_text() {
    let server = served(&hostile_names(), &[]);
    tour(&Browser::at(&format!("http://{}/", server.address)));
}

#[test]
#[ignore = "needs Chromium: make test-all"]
fn report_shows_the_same_from_one_file() {
    let scratch = Scratch::new();
    let (input, report) = (scratch.file("<img src=x>.csv", attacks()), scratch.path("report.html"));
    salient(&[
        "replay",
        &input,
        "--report",
        &report,
        "--config",
        &scratch.file("config", hostile_names()),
    ])
    .ok();
    let browser = Browser::at(&format!("file://{report}"));
    assert_eq!(browser.texts("#subject"), ["<img src=x>.csv"]);
    tour(&browser);
}

#[test]
#[ignore = "needs Chromium: make test-all"]
fn link_from_an_alert_asks_for_the_token_and_the_page_follows_the_daemon() {
    let scratch = Scratch::new();
    let daemon = Serving::start(&[
        "run",
        "--follow",
        &scratch.path("<i>.csv"),
        "--token-file",
        &scratch.file("token", TOKEN),
    ]);
    let page = format!("http://{}/", daemon.address);
    let browser = Browser::at(&format!("{page}#incident={SCAN}"));
    for (prompt, token) in [("asks for its token", "wrong"), ("not the token", TOKEN)] {
        browser.wait_for("label", prompt);
        browser.tab_to("#token");
        browser.press(&format!("{token}{ENTER}"));
    }
    browser.wait_for("#banner", "Learning what is usual");
    browser.wait_for("main", "There is no incident");
    scratch.file("<i>.csv", attacks());
    browser.wait_for("#incident b", "port-scan");
    browser.go(&format!("{page}#view=health"));
    browser.wait_for("tr", "<i>.csvlogworking");
    drop(daemon);
    browser.wait_for("#banner", "does not answer");
}

#[test]
#[ignore = "needs Chromium: make test-all"]
fn reports_of_expand_and_partition_draw_their_pictures() {
    let scratch = Scratch::new();
    let rows = (0..60).map(|row| json!({"src": format!("{HOSTILE}{}", row % 7), "dst": format!("v{}", row % 11), "time": row % 4}).to_string() + "\n");
    let (input, report) =
        (scratch.file("words.json", rows.collect::<String>()), scratch.path("report.html"));
    let browser = Browser::at("about:blank");
    for (command, spies, vectors, place) in [
        (&["expand", "--terms", "2"], 3, 6, ".vertex title"),
        (&["partition", "--directed", "--json"], 3, 6, "td"),
    ] {
        salient(
            &[&command[..], &[&input, "--labels", "--slice", "1s", "--report", &report]].concat(),
        )
        .ok();
        browser.go(&format!("file://{report}"));
        browser.wait_for(place, HOSTILE);
        assert_eq!(
            (browser.texts(".frame").len(), browser.texts("polyline").len()),
            (spies, vectors)
        );
        assert_eq!(
            browser.evaluate(
                "[...document.querySelectorAll('.cells')].some(path => path.getBBox().width > 0)"
            ),
            true
        );
        assert_eq!(
            (browser.evaluate("document.images.length"), browser.complaints()),
            (json!(0), json!([]))
        );
    }
}
