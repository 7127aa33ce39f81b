//! Names, owners and threat lists. A list makes any one connection an alert, which then shows names.

mod lists;
mod logs;
mod owners;
mod packets;
mod running;

use serde_json::Value;

use crate::common::wire::START;
use crate::common::{Scratch, events, salient};

const CLIENT: &str = "10.0.0.23";
const LISTED: &str = "203.0.113.9";
/// Markup, a formula, a shell's substitution, a terminal's escape and a change of direction.
const HOSTILE: &str = "=<img src=x>\"'`$(id)\x1b\u{202e}.example.org";
const HOSTILE_SHOWN: &str = "%3D%3Cimg%20src%3Dx%3E%22%27%60%24%28id%29%1B%E2%80%AE.example.org";

const CONN_HEADER: &str = "#separator \\x09\n#path\tconn\n#fields\tts\tuid\tid.orig_h\tid.orig_p\t\
    id.resp_h\tid.resp_p\tproto\tconn_state\torig_pkts\tresp_pkts\n";
const DNS_HEADER: &str = "#separator \\x09\n#path\tdns\n#fields\tts\tuid\tid.orig_h\tid.resp_h\ttrans_id\tquery\tanswers\n";

/// A row of Zeek's conn log, for a connection to port 443 that is `answered` or not.
fn conn(second: u32, src: &str, dst: &str, answered: bool) -> String {
    let outcome = if answered { "SF\t6\t5" } else { "S0\t1\t0" };
    format!("{}.0\tC1\t{src}\t40000\t{dst}\t443\ttcp\t{outcome}\n", START + second)
}

fn dns(second: u32, client: &str, query: &str, answers: &str) -> String {
    format!("{}.0\tC2\t{client}\t10.0.0.1\t7\t{query}\t{answers}\n", START + second)
}

/// A folder with a list named `feed`, and a configuration that has it and `settings`.
struct Site {
    files: Scratch,
    config: String,
}

impl Site {
    fn new(list: &str, settings: &str) -> Self {
        let files = Scratch::new();
        let list = files.file("feed.txt", list);
        let lists = format!("lists: [{{name: feed, path: '{list}'}}]");
        let config = files
            .file("salient.yaml", format!("dominant: {{enabled: false}}\n{lists}\n{settings}"));
        Self { files, config }
    }

    /// The same, with a log in which [`CLIENT`] calls [`LISTED`] in the second minute.
    fn with_call(settings: &str) -> Self {
        let site = Self::new(LISTED, settings);
        site.files.file("in/conn.log", CONN_HEADER.to_owned() + &conn(70, CLIENT, LISTED, true));
        site
    }

    /// The alerts of a replay of the folder `in`.
    fn alerts(&self) -> Vec<Value> {
        let log = salient(&["replay", &self.files.path("in"), "--config", &self.config, "--json"]);
        events(&log.ok(), "firing")
    }

    #[track_caller]
    fn alert(&self) -> Value {
        let [alert] = self.alerts().try_into().unwrap();
        alert
    }
}
