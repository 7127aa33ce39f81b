//! Headless Chromium, through `chromedriver` on loopback.

use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::common::{Background, eventually, free_address, get};

pub(crate) const ENTER: &str = "\u{e007}";
pub(crate) const TAB: &str = "\u{e004}";
pub(crate) const DOWN: &str = "\u{e015}";

pub(crate) struct Browser {
    session: String,
    _driver: Background,
}

pub(crate) fn agent() -> ureq::Agent {
    ureq::Agent::config_builder().proxy(None).http_status_as_error(false).build().new_agent()
}

fn post(url: &str, body: &Value) -> Value {
    let mut answer = agent().post(url).send(body.to_string()).unwrap();
    let text = answer.body_mut().read_to_string().unwrap();
    assert!(answer.status().is_success(), "{body}: {text}");
    serde_json::from_str::<Value>(&text).unwrap()["value"].take()
}

impl Browser {
    pub(crate) fn at(url: &str) -> Self {
        let address = free_address();
        let port = format!("--port={}", address.rsplit(':').next().unwrap());
        let driver = Background(
            Command::new("chromedriver").arg(port).stdout(Stdio::null()).spawn().unwrap(),
        );
        eventually(|| get(&format!("http://{address}/status")).ok());
        let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
                     --disable-component-update --disable-sync --no-proxy-server --window-size=1300,1000";
        let is_root =
            std::os::unix::fs::MetadataExt::uid(&tempfile::tempfile().unwrap().metadata().unwrap())
                == 0;
        let flags =
            Vec::from_iter(flags.split_whitespace().chain(is_root.then_some("--no-sandbox")));
        let wanted =
            json!({"goog:chromeOptions": {"args": flags}, "goog:loggingPrefs": {"browser": "ALL"}});
        let opened = post(
            &format!("http://{address}/session"),
            &json!({"capabilities": {"alwaysMatch": wanted}}),
        );
        let session = format!("http://{address}/session/{}", opened["sessionId"].as_str().unwrap());
        let browser = Self { session, _driver: driver };
        browser.go(url);
        browser
    }

    pub(crate) fn go(&self, url: &str) {
        post(&format!("{}/url", self.session), &json!({"url": url}));
    }

    pub(crate) fn evaluate(&self, expression: &str) -> Value {
        post(
            &format!("{}/execute/sync", self.session),
            &json!({"script": format!("return {expression}"), "args": []}),
        )
    }

    /// Of each element that matches.
    pub(crate) fn texts(&self, selector: &str) -> Vec<String> {
        let found = self.evaluate(&format!(
            "[...document.querySelectorAll({selector:?})].map(one => one.textContent)"
        ));
        serde_json::from_value(found).unwrap()
    }

    pub(crate) fn wait_for(&self, selector: &str, words: &str) {
        println!("waiting for {words:?} in {selector}");
        eventually(|| self.texts(selector).into_iter().find(|text| text.contains(words)));
    }

    pub(crate) fn press(&self, keys: &str) {
        let strokes = keys
            .chars()
            .flat_map(|key| ["keyDown", "keyUp"].map(|kind| json!({"type": kind, "value": key})));
        let keyboard = json!({"type": "key", "id": "keyboard", "actions": Vec::from_iter(strokes)});
        post(&format!("{}/actions", self.session), &json!({"actions": [keyboard]}));
    }

    /// Goes to an element by keyboard, and presses Enter.
    pub(crate) fn activate(&self, selector: &str) {
        self.wait_for(selector, "");
        self.tab_to(selector);
        self.press(ENTER);
    }

    /// Lays the page out as on a phone.
    pub(crate) fn narrow(&self) {
        let screen = json!({"width": 375, "height": 720, "deviceScaleFactor": 1, "mobile": true});
        let command = json!({"cmd": "Emulation.setDeviceMetricsOverride", "params": screen});
        post(&format!("{}/goog/cdp/execute", self.session), &command);
    }

    pub(crate) fn tab_to(&self, selector: &str) {
        let arrives = |_| {
            self.press(TAB);
            self.evaluate(&format!("document.activeElement.matches({selector:?})")) == true
        };
        assert!((0..200).any(arrives), "the keyboard does not reach {selector}");
    }

    /// Errors of scripts, refused loads and the like, since the last call.
    pub(crate) fn complaints(&self) -> Value {
        post(&format!("{}/se/log", self.session), &json!({"type": "browser"}))
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = agent().delete(&self.session).call();
    }
}
