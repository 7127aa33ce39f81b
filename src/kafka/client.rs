//! What all clients share: the operator's properties, and a log that keeps their secrets.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rdkafka::config::{FromClientConfigAndContext, RDKafkaLogLevel};
use rdkafka::consumer::{BaseConsumer, Consumer as _, ConsumerContext, Rebalance};
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::producer::{DeliveryResult, ProducerContext};
use rdkafka::{ClientConfig, ClientContext};

use super::options::KafkaConfig;
use crate::model::lock;

/// How long one request to the cluster may take.
pub(crate) const PATIENCE: Duration = Duration::from_secs(10);
const LARGEST_FILE: u64 = 1 << 20;
/// A property whose name holds one of these is a secret.
const SECRET_WORDS: [&str; 7] =
    ["password", "secret", "passphrase", "token", "key.pem", "jaas", "oauthbearer.config"];

pub(crate) type Consumer = BaseConsumer<Context>;
pub(crate) type PartitionQueue = rdkafka::consumer::base_consumer::PartitionQueue<Context>;

#[derive(Clone)]
pub(crate) struct Cluster {
    pub(crate) config: KafkaConfig,
    properties: Arc<BTreeMap<String, String>>,
}

/// What a client's callbacks have seen, until it is taken.
#[derive(Default)]
pub(crate) struct Heard {
    /// Why no broker can be used.
    pub(super) outage: Option<String>,
    /// The last complaint about any one broker.
    complaint: Option<String>,
    pub(super) failed_delivery: Option<KafkaError>,
    /// The partitions that a consumer group has given this member.
    pub(crate) assignment: Option<BTreeSet<i32>>,
}

pub(crate) struct Context {
    cluster: Cluster,
    heard: Mutex<Heard>,
}

/// Says which ACL is missing, in the words that Kafka's own tools take.
pub(crate) fn denial(operation: &str, kind: &str, name: &str) -> String {
    format!("authorization failed: an ACL must allow {operation} on the {kind} {name}")
}

/// Lines of `name=value`, as other Kafka tools read them. No error repeats a line.
fn read_properties(path: &Path) -> Result<Vec<(String, String)>, String> {
    let mut text = String::new();
    std::fs::File::open(path)
        .and_then(|file| {
            crate::model::decode(Box::new(file))?.take(LARGEST_FILE).read_to_string(&mut text)
        })
        .map_err(|error| format!("{}: {error}", path.display()))?;
    let lines = (1..)
        .zip(text.lines().map(str::trim))
        .filter(|(_, line)| !line.is_empty() && !line.starts_with('#'));
    let property = |(number, line): (usize, &str)| match line.split_once('=') {
        Some((name, value))
            if name
                .trim()
                .bytes()
                .all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'.' | b'_')) =>
        {
            Ok((name.trim().to_owned(), value.trim().to_owned()))
        }
        _ => Err(format!("{}, line {number}: not of the form name=value", path.display())),
    };
    lines.map(property).collect()
}

impl Cluster {
    /// Checks the settings. It does not connect.
    pub(crate) fn new(config: &KafkaConfig) -> Result<Self, String> {
        if config.brokers.is_empty() {
            return Err("there is no broker to use; give --kafka HOST:PORT".to_owned());
        }
        let mut properties = config.properties.clone();
        properties.extend(
            config
                .properties_file
                .as_deref()
                .map(read_properties)
                .transpose()?
                .into_iter()
                .flatten(),
        );
        let cluster = Self { config: config.clone(), properties: Arc::new(properties) };
        let checked = cluster.settings(&[], &[]).create_native_config();
        checked.map_err(|error| format!("kafka.properties: {}", cluster.explain(&error)))?;
        Ok(cluster)
    }

    pub(crate) fn property(&self, name: &str) -> Option<&str> {
        self.properties.get(name).map(String::as_str)
    }

    fn redact(&self, text: &str) -> String {
        let is_secret = |(name, value): &(&String, &String)| {
            !value.is_empty() && SECRET_WORDS.iter().any(|word| name.contains(word))
        };
        self.properties
            .iter()
            .filter(is_secret)
            .fold(text.to_owned(), |text, (_, secret)| text.replace(secret, "[secret]"))
    }

    pub(crate) fn explain(&self, error: &KafkaError) -> String {
        self.redact(&match error {
            // Its own text would add the value.
            KafkaError::ClientConfig(_, cause, ..) => cause.clone(),
            other => other.to_string(),
        })
    }

    /// The operator's properties override `defaults`, but not `fixed`.
    fn settings(&self, defaults: &[(&str, &str)], fixed: &[(&str, &str)]) -> ClientConfig {
        let brokers = self.config.brokers.join(",");
        let common = [
            ("bootstrap.servers", brokers.as_str()),
            ("client.id", "salient"),
            ("reconnect.backoff.max.ms", "2000"),
        ];
        let own = self.properties.iter().map(|(name, value)| (name.as_str(), value.as_str()));
        let all = common
            .into_iter()
            .chain(defaults.iter().copied())
            .chain(own)
            .chain(fixed.iter().copied());
        let mut settings: ClientConfig =
            all.map(|(name, value)| (name.to_owned(), value.to_owned())).collect();
        settings.set_log_level(RDKafkaLogLevel::Error);
        settings
    }

    pub(super) fn client<C: FromClientConfigAndContext<Context>>(
        &self,
        defaults: &[(&str, &str)],
        fixed: &[(&str, &str)],
    ) -> Result<C, String> {
        let context = Context { cluster: self.clone(), heard: Mutex::default() };
        self.settings(defaults, fixed)
            .create_with_context(context)
            .map_err(|error| self.explain(&error))
    }

    /// One that commits nothing by itself, and tells when it is at the end of a partition.
    pub(crate) fn consumer(&self, group: &str) -> Result<Consumer, String> {
        let defaults = [
            ("session.timeout.ms", "15000"),
            ("fetch.wait.max.ms", "200"),
            ("fetch.queue.backoff.ms", "10"),
            ("queued.max.messages.kbytes", "8192"),
            // This is how soon a group finds a topic that was made again.
            ("topic.metadata.refresh.interval.ms", "5000"),
        ];
        let fixed = [
            ("group.id", group),
            ("enable.auto.commit", "false"),
            ("enable.partition.eof", "true"),
            ("auto.offset.reset", "earliest"),
            ("allow.auto.create.topics", "false"),
        ];
        self.client(&defaults, &fixed)
    }

    /// One that only asks about topics.
    pub(super) fn observer(&self) -> Result<Consumer, String> {
        self.client(&[], &[("allow.auto.create.topics", "false")])
    }
}

impl Context {
    pub(crate) fn take<T>(&self, part: impl FnOnce(&mut Heard) -> &mut Option<T>) -> Option<T> {
        part(&mut lock(&self.heard)).take()
    }

    pub(super) fn note(&self, change: impl FnOnce(&mut Heard)) {
        change(&mut lock(&self.heard));
    }

    /// Says that no broker can be used, if one has complained.
    pub(super) fn outage_by_complaint(&self) -> Option<String> {
        let complaint = self.take(|heard| &mut heard.complaint)?;
        Some(format!("no broker can be used: {complaint}"))
    }

    /// A time-out says little without what a broker last complained of, such as a wrong password.
    pub(crate) fn with_cause(&self, error: &KafkaError) -> String {
        let cause = self.take(|heard| &mut heard.complaint).map(|cause| format!(" ({cause})"));
        self.cluster.explain(error) + &cause.unwrap_or_default()
    }
}

impl ClientContext for Context {
    fn log(&self, _: RDKafkaLogLevel, _: &str, message: &str) {
        // How long it took differs each time, and would make one fault look like many.
        let steady = message.split(" (after ").next().unwrap_or(message);
        let steady = steady.rsplit("]: ").next().unwrap_or(steady);
        self.note(|heard| {
            heard.complaint = Some(self.cluster.redact(steady).escape_debug().to_string())
        });
    }

    fn error(&self, error: KafkaError, reason: &str) {
        match error.rdkafka_error_code() {
            Some(RDKafkaErrorCode::AllBrokersDown) => {
                if let Some(outage) = self.outage_by_complaint() {
                    self.note(|heard| heard.outage = Some(outage));
                }
            }
            Some(RDKafkaErrorCode::PartitionEOF) => {}
            _ => self.log(RDKafkaLogLevel::Error, "", reason),
        }
    }
}

impl ProducerContext for Context {
    type DeliveryOpaque = ();

    fn delivery(&self, result: &DeliveryResult<'_>, (): ()) {
        if let Err((error, _)) = result {
            self.note(|heard| heard.failed_delivery = Some(error.clone()));
        }
    }
}

impl ConsumerContext for Context {
    /// The member only learns what is its own. The reading is done by a consumer that begins where
    /// a checkpoint says.
    fn post_rebalance(&self, member: &Consumer, rebalance: &Rebalance<'_>) {
        if let (Rebalance::Assign(_), Ok(own)) = (rebalance, member.assignment()) {
            let _ = member.pause(&own);
            self.note(|heard| {
                heard.assignment =
                    Some(own.elements().iter().map(|element| element.partition()).collect())
            });
        }
    }
}
