//! Debian's Prometheus and Alertmanager, on loopback.

use std::process::{Command, Stdio};

use serde_json::Value;

use crate::common::{
    Background, Receiver, Scratch, eventually, free_address, get, project_file, read,
};

fn launch(program: &str, config: &str, address: &str, flags: &[&str]) -> Background {
    let mut command = Command::new(program);
    command.arg(format!("--config.file={config}")).arg(format!("--web.listen-address={address}"));
    let server = Background(command.args(flags).stderr(Stdio::null()).spawn().unwrap());
    eventually(|| get(&format!("http://{address}/-/ready")).ok());
    server
}

pub(crate) struct Alertmanager {
    address: String,
    _running: (Background, Scratch),
}

impl Alertmanager {
    pub(crate) fn start(receiver: &Receiver, address: &str) -> Self {
        let scratch = Scratch::new();
        let settings = format!(
            "route: {{receiver: hook, group_by: ['...'], group_wait: 1s, group_interval: 1s}}\n\
             receivers: [{{name: hook, webhook_configs: [{{url: '{}'}}]}}]",
            receiver.url
        );
        let flags =
            ["--cluster.listen-address=", &format!("--storage.path={}", scratch.path("data"))];
        let server = launch(
            "prometheus-alertmanager",
            &scratch.file("config.yml", settings),
            address,
            &flags,
        );
        Self { address: address.to_owned(), _running: (server, scratch) }
    }
}

pub(crate) struct Prometheus {
    pub(crate) address: String,
    _running: (Background, Scratch),
}

impl Prometheus {
    /// With the shipped configuration and rules, but quicker, and with the test's addresses.
    pub(crate) fn start(salient: &str, alertmanager: Option<&Alertmanager>) -> Self {
        let settings = read(project_file("deploy/prometheus.yml"))
            .replace("127.0.0.1:9184", salient)
            .replace(
                "\"127.0.0.1:9093\"",
                &alertmanager.map(|own| format!("\"{}\"", own.address)).unwrap_or_default(),
            )
            .replace("15s", "1s");
        Self::with(&settings)
    }

    /// With the shipped rules, and nothing to scrape.
    pub(crate) fn without_job() -> Self {
        Self::with("{global: {evaluation_interval: 1s}, rule_files: [salient.rules.yml]}")
    }

    fn with(settings: &str) -> Self {
        let (scratch, address) = (Scratch::new(), free_address());
        scratch.file("salient.rules.yml", read(project_file("deploy/salient.rules.yml")));
        let flags = [
            &format!("--storage.tsdb.path={}", scratch.path("data")),
            "--rules.alert.resend-delay=1s",
        ];
        let server =
            launch("prometheus", &scratch.file("prometheus.yml", settings), &address, &flags);
        Self { address, _running: (server, scratch) }
    }

    /// The labels of each series, with its value as `Value`.
    pub(crate) fn query(&self, expression: &str) -> Vec<Value> {
        let agent = ureq::Agent::config_builder().proxy(None).build().new_agent();
        let answer = agent
            .get(format!("http://{}/api/v1/query", self.address))
            .query("query", expression)
            .call();
        let body: Value =
            serde_json::from_str(&answer.expect(expression).body_mut().read_to_string().unwrap())
                .unwrap();
        let flatten = |series: &Value| {
            let mut labels = series["metric"].clone();
            labels["Value"] = series["value"][1].clone();
            labels
        };
        body["data"]["result"].as_array().unwrap().iter().map(flatten).collect()
    }

    /// Waits until there are some.
    pub(crate) fn series(&self, expression: &str) -> Vec<Value> {
        println!("waiting for {expression}");
        eventually(|| Some(self.query(expression)).filter(|series| !series.is_empty()))
    }
}
