use serde_json::json;

use crate::browser::{Browser, DOWN, ENTER};
use crate::common::{Scratch, salient};
use crate::{HOSTILE, SCAN, attacks, served};

fn hostile_names() -> String {
    json!({"networks": [{"cidr": "10.0.0.0/24", "name": HOSTILE}]}).to_string()
}

/// The page and the report are one program, so both must pass this, by keyboard alone.
fn tour(browser: &Browser) {
    browser.wait_for("#incidents", &format!("10.0.0.11 ({HOSTILE})"));
    browser.wait_for("td", HOSTILE);
    assert_eq!(browser.texts(".mark").len(), 3);
    browser.activate("#incidents .title");
    browser.wait_for("#incident .title", "Flood");
    assert_eq!((browser.texts(".node").len(), browser.texts(".arrow").len()), (9, 8));
    assert_eq!(browser.texts("pre")[0], "host 10.0.0.11 and port 443");
    browser.activate("#pairs .more");
    browser.wait_for("#pairs .more", "Show fewer");
    assert_eq!(browser.texts("#pairs tbody tr").len(), 20);
    browser.activate(".hub");
    browser.wait_for("#host h2", HOSTILE);
    browser.wait_for("#incoming", "tcp/443");
    assert_eq!(browser.evaluate("document.images.length"), 0);

    browser.activate("[data-key=Overview]");
    browser.wait_for("h3", "Top talkers");
    browser.tab_to("#incidents .title");
    browser.press(&format!("{DOWN}{DOWN}{ENTER}"));
    browser.wait_for("#incident code", SCAN);
    browser.activate(".copyable button");
    assert_eq!(
        browser.evaluate("getSelection().toString()"),
        "host 203.0.113.10 and host 10.0.0.12"
    );

    for (text, shown) in [
        ("100.64.0.0/10", "1 open, 0 resolved"),
        ("203.0.113.10", "0 open, 1 resolved"),
        ("::1", "It took part in none"),
        ("tcp/443", "Results for tcp/443"),
        ("onerror", "Results for onerror"),
        ("<b>", "Nothing found for <b>"),
    ] {
        browser.press(&format!("/{text}{ENTER}"));
        browser.wait_for("main", shown);
    }
    for (tab, shown) in [
        ("Expected", "Nothing has been marked"),
        ("Dominant", "Group 1"),
        ("Health", "Judged up to6 Jan 2025, 07:20"),
    ] {
        browser.activate(&format!("[data-key={tab}]"));
        browser.wait_for("main", shown);
    }
    let background = || browser.evaluate("getComputedStyle(document.body).backgroundColor");
    let light = background();
    browser.activate("#theme");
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
    browser.go(&format!("file://{report}#incident={SCAN}"));
    browser.wait_for(".decisions", "Read-only: this is a saved report");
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
