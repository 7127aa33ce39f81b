//! Apache Kafka on loopback, started from the jars that `make target/kafka/installed` fetches.

use std::fs::File;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::common::{Background, Outcome, Scratch, eventually, free_address, project_file, read};

/// Every user of the shared broker has this password.
pub(crate) const PASSWORD: &str = "correct-horse-battery";
/// They have no rights until a test grants them some.
const USERS: [&str; 2] = ["sensor", "analyser"];
const CLUSTER_ID: &str = "c2FsaWVudC10ZXN0cy0wMQ";
/// A quick start matters more than top speed.
const JAVA_FLAGS: [&str; 5] = [
    "-XX:TieredStopAtLevel=1",
    "-XX:+UseSerialGC",
    "-XX:-UsePerfData",
    "-Xmx384m",
    "-Dorg.slf4j.simpleLogger.logFile=System.out",
];
/// Groups form at once, and retention and compaction do not wait.
const SETTINGS: &str = "
process.roles=broker,controller
controller.listener.names=CONTROLLER
inter.broker.listener.name=PLAINTEXT
offsets.topic.num.partitions=1
group.initial.rebalance.delay.ms=0
log.initial.task.delay.ms=0
log.retention.check.interval.ms=500
log.cleaner.backoff.ms=200
log.cleaner.dedupe.buffer.size=4000000
log.index.size.max.bytes=100000
initial.broker.registration.timeout.ms=180000
";

pub(crate) struct Broker {
    /// It takes anybody here, without TLS.
    pub(crate) address: String,
    /// `None` while it is stopped.
    process: Option<Background>,
    files: Scratch,
}

fn java(class: &str) -> Command {
    let jars = project_file("target/kafka/libs");
    assert!(Path::new(&jars).exists(), "no Apache Kafka: run `make target/kafka/installed`");
    let mut command = Command::new("java");
    command.args(JAVA_FLAGS).args(["-cp", &format!("{jars}/*"), class]);
    command
}

impl Broker {
    /// A cluster that keeps each partition on all its brokers. They are numbered from zero.
    pub(crate) fn cluster<const N: usize>() -> [Self; N] {
        let controllers: [String; N] = std::array::from_fn(|_| free_address());
        let mut brokers = std::array::from_fn(|id| {
            let mut broker = Self::configure(id, &controllers, "", "");
            broker.format(&[]);
            broker.spawn();
            broker
        });
        brokers.iter_mut().for_each(Self::wait_until_ready);
        brokers
    }

    fn configure(id: usize, controllers: &[String], listeners: &str, settings: &str) -> Self {
        let (address, files) = (free_address(), Scratch::new());
        let voters = controllers.iter().enumerate().map(|(id, address)| format!("{id}@{address}"));
        let replicas = controllers.len();
        let own = [
            format!("node.id={id}"),
            format!("controller.quorum.voters={}", Vec::from_iter(voters).join(",")),
            format!("listeners=PLAINTEXT://{address},CONTROLLER://{}{listeners}", controllers[id]),
            format!("log.dirs={}", files.path("data")),
            format!("default.replication.factor={replicas}"),
            format!("offsets.topic.replication.factor={replicas}"),
            format!("min.insync.replicas={}", replicas / 2 + 1),
        ];
        files.file("server.properties", [SETTINGS, settings, &own.join("\n")].join("\n"));
        Self { address, process: None, files }
    }

    fn format(&self, flags: &[String]) {
        let mut command = java("kafka.tools.StorageTool");
        command.args(["format", "--cluster-id", CLUSTER_ID]).args(flags);
        Outcome::of(command.args(["--config", &self.files.path("server.properties")]), b"").ok();
    }

    fn spawn(&mut self) {
        let log = File::create(self.files.path("log")).unwrap();
        let mut command = java("kafka.Kafka");
        command.arg(self.files.path("server.properties"));
        command.stderr(log.try_clone().unwrap()).stdout(log);
        self.process = Some(Background(command.spawn().unwrap()));
    }

    fn child(&mut self) -> &mut Child {
        &mut self.process.as_mut().unwrap().0
    }

    fn wait_until_ready(&mut self) {
        eventually(|| {
            let log = read(self.files.path("log"));
            assert!(self.child().try_wait().unwrap().is_none(), "the broker has ended:\n{log}");
            log.contains("Kafka Server started").then_some(())
        });
    }

    pub(crate) fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.process.as_ref().unwrap().0.id() as i32), signal).unwrap();
    }

    /// Waits until `signal` has ended it.
    pub(crate) fn stop(&mut self, signal: Signal) {
        self.signal(signal);
        eventually(|| self.child().try_wait().unwrap());
        self.process = None;
    }

    pub(crate) fn restart(&mut self) {
        self.spawn();
        self.wait_until_ready();
    }
}

/// One broker for all the tests that do it no harm.
pub(crate) struct SharedBroker {
    pub(crate) broker: Broker,
    /// Here it asks for TLS and SCRAM, and enforces ACLs.
    pub(crate) secure_address: String,
    /// The certificate of the authority that signed the broker's.
    pub(crate) authority: String,
    /// A static is never dropped. This process cleans up when the tests end and its input closes.
    _cleaner: Child,
}

pub(crate) static SHARED: LazyLock<SharedBroker> = LazyLock::new(|| {
    let (secure_address, keys) = (free_address(), Scratch::new());
    let settings = "
        listener.security.protocol.map=PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SECURE:SASL_SSL
        sasl.enabled.mechanisms=SCRAM-SHA-512
        listener.name.secure.scram-sha-512.sasl.jaas.config=org.apache.kafka.common.security.scram.ScramLoginModule required;
        authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer
        super.users=User:ANONYMOUS
        ssl.keystore.type=PEM";
    let authority = new_authority(&keys);
    let settings = format!("{settings}\nssl.keystore.location={}", new_server_keys(&keys));
    let listeners = format!(",SECURE://{secure_address}");
    let mut broker = Broker::configure(0, &[free_address()], &listeners, &settings);
    let authority = broker.files.file("authority.pem", read(authority));
    let user = |name| format!("--add-scram=SCRAM-SHA-512=[name={name},password={PASSWORD}]");
    broker.format(&USERS.map(user));
    broker.spawn();
    let cleaner = Command::new("sh")
        .args(["-c", r#"read -r _; kill -9 "$0"; sleep 1; rm -rf "$1""#])
        .args([broker.child().id().to_string(), broker.files.path("")])
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn();
    broker.wait_until_ready();
    SharedBroker { broker, secure_address, authority, _cleaner: cleaner.unwrap() }
});

/// Makes a key and a certificate, as `name.key` and `name.pem`.
fn new_certificate(folder: &Scratch, name: &str, flags: &str) {
    let words = format!(
        "req -x509 -days 2 -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 \
         -subj /CN={name} -keyout {name}.key -out {name}.pem {flags}"
    );
    let mut command = Command::new("openssl");
    Outcome::of(command.args(words.split_whitespace()).current_dir(folder.path("")), b"").ok();
}

/// Makes a certificate authority, and returns the path of its certificate.
pub(crate) fn new_authority(folder: &Scratch) -> String {
    new_certificate(folder, "authority", "");
    folder.path("authority.pem")
}

/// Returns the path of a key for 127.0.0.1, with a certificate from the authority in `folder`.
fn new_server_keys(folder: &Scratch) -> String {
    let flags = "-CA authority.pem -CAkey authority.key -addext subjectAltName=IP:127.0.0.1 \
                 -addext basicConstraints=CA:FALSE";
    new_certificate(folder, "broker", flags);
    folder.file("keystore.pem", read(folder.path("broker.key")) + &read(folder.path("broker.pem")))
}
