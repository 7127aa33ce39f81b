//! The commands and flags.

mod analysis;
mod apply;

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand};
use serde::de::{DeserializeOwned, IntoDeserializer};

use crate::detect::Ablation;
use crate::ingest::{Collect, ColumnSpec, TimeFormat};
use crate::kafka::Name;
use crate::model::{Cidr, Period, Time, Url, Zone};
use crate::serve::Listen;
pub(super) use analysis::{ExpandArgs, PartitionArgs, TensorArgs};

/// Finds the dominant and the newly salient IP subgraphs in network traffic.
#[derive(Debug, Parser)]
#[command(
    name = "salient",
    version,
    after_help = "Start with `salient demo`, or with `salient hunt` on a log or capture of your own."
)]
pub(super) struct Cli {
    /// Settings in YAML; flags override them
    #[arg(long, global = true, value_name = "FILE")]
    pub(super) config: Option<PathBuf>,
    #[command(subcommand)]
    pub(super) command: Command,
}

#[derive(Debug, Subcommand)]
pub(super) enum Command {
    /// Run the monitor on simulated traffic with planted attacks
    Demo(DemoArgs),
    /// Print the alerts and leads of recorded traffic, best first
    Hunt(HuntArgs),
    /// Run the monitor over recorded traffic, in event time
    Replay(ReplayArgs),
    /// Run the monitor as a daemon on interfaces, flow export or growing logs
    Run(RunArgs),
    /// Judge the slices that sensors send through Kafka, as one of a group
    #[command(alias = "analyze")]
    Analyse(AnalyseArgs),
    /// Replay a labelled file, and judge the alerts against its labels
    Evaluate(EvaluateArgs),
    /// Print the flows that were read, as CSV
    Flows(FlowsArgs),
    /// Expand all the input in rank-(2,2,1) terms
    Expand(ExpandArgs),
    /// Split all the input into communities, and its time into regimes
    Partition(PartitionArgs),
    /// Send a test alert to every configured receiver, and print each answer
    TestNotify(ReceiverArgs),
    /// Validate a configuration
    CheckConfig {
        /// The YAML file
        file: PathBuf,
    },
    /// Print a script that completes commands and flags
    Completions {
        /// The shell that it is for
        shell: clap_complete::Shell,
    },
    /// Write the manual pages, one for each command
    Man {
        /// The folder to write them to
        dir: PathBuf,
    },
}

#[derive(Debug, Args)]
struct PublishArgs {
    /// Serve the page and /metrics here; a bare port means loopback [daemon's default: 127.0.0.1:9184]
    #[arg(long, value_name = "ADDR", help_heading = "Publishing")]
    listen: Option<Listen>,
    /// Ask for the bearer token in this file at /api/v1 and /metrics
    #[arg(long, value_name = "FILE", help_heading = "Publishing")]
    token_file: Option<PathBuf>,
    #[command(flatten)]
    receivers: ReceiverArgs,
}

#[derive(Debug, Args)]
pub(super) struct ReceiverArgs {
    /// Where people reach the page, for the links in alerts
    #[arg(long, value_name = "URL", help_heading = "Publishing")]
    url: Option<Url>,
    /// Post each alert event here as JSON
    #[arg(long, value_name = "URL", help_heading = "Publishing")]
    webhook: Option<Url>,
    /// Keep this Alertmanager told of the alerts; may be repeated
    #[arg(long, value_name = "URL", help_heading = "Publishing")]
    alertmanager: Vec<Url>,
}

#[derive(Debug, Args)]
pub(super) struct InputArgs {
    /// Logs or packet captures, compressed or not, folders of them, or - for standard input
    #[arg(required = true, value_name = "FILE")]
    pub(super) files: Vec<PathBuf>,
    /// Fail at the first bad row
    #[arg(long, help_heading = "Input")]
    strict: bool,
    /// Sort by time, whatever the format and first rows suggest
    #[arg(long, help_heading = "Input")]
    sort: bool,
    /// Read captures as NetFlow, IPFIX or sFlow datagrams
    #[arg(long, help_heading = "Input")]
    exported: bool,
    #[command(flatten)]
    decoding: DecodingArgs,
}

#[derive(Debug, Args)]
struct DecodingArgs {
    /// Take a tunnel as traffic between its two ends, and do not look inside
    #[arg(long, help_heading = "Input")]
    no_tunnels: bool,
    /// Take flow export only from this address or block; may be repeated
    #[arg(long, value_name = "CIDR", value_delimiter = ',', help_heading = "Input")]
    exporter: Vec<Cidr>,
    /// Exporters look at one packet in N, whatever they say
    #[arg(long, value_name = "N", help_heading = "Input")]
    sampling_rate: Option<u32>,
    /// The zone of times that name none [default: UTC]
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true, help_heading = "Input")]
    timezone: Option<Zone>,
    /// A strftime pattern, like '%d/%m/%Y %H:%M:%S', or 'serial' for a spreadsheet's days [default: detected]
    #[arg(long, value_name = "PATTERN", help_heading = "Input")]
    time_format: Option<TimeFormat>,
    /// By position (src,dst,-,time) or by title (src=Client,dst=Server) [default: detected]
    #[arg(long, value_name = "LIST", allow_hyphen_values = true, help_heading = "Input")]
    columns: Option<ColumnSpec>,
}

#[derive(Debug, Args)]
pub(super) struct FlowsArgs {
    /// Print what the monitor would be given: in order, paired up, and cut into slices this long
    #[arg(long, value_name = "DURATION")]
    pub(super) slice: Option<Period>,
    /// Also print the duration, the outcome, and the packets and bytes in each direction
    #[arg(long)]
    pub(super) wide: bool,
    #[command(flatten)]
    pub(super) input: InputArgs,
}

#[derive(Debug, Args)]
pub(super) struct RunArgs {
    /// Capture on this interface; may be repeated
    #[arg(short, long, value_name = "NAME", value_delimiter = ',', help_heading = "Sources")]
    interface: Vec<String>,
    /// Capture only what this BPF expression matches
    #[arg(long, value_name = "EXPRESSION", help_heading = "Sources")]
    filter: Option<String>,
    /// Take NetFlow, IPFIX and sFlow on this UDP address or port; may be repeated
    #[arg(long, value_name = "ADDR", help_heading = "Sources")]
    collect: Vec<Collect>,
    /// Take firewalls' syslog on this address or port, over UDP and TCP; may be repeated
    #[arg(long, value_name = "ADDR", help_heading = "Sources")]
    syslog: Vec<Collect>,
    /// Follow this log through rotation; may be repeated
    #[arg(long, value_name = "FILE", num_args = 1.., help_heading = "Sources")]
    follow: Vec<PathBuf>,
    /// Take flow records as JSON from this Kafka topic; may be repeated
    #[arg(long, value_name = "TOPIC", help_heading = "Sources")]
    consume: Vec<Name>,
    #[command(flatten)]
    kafka: KafkaArgs,
    /// Be a sensor: send the slices to the analysers of this segment, and do not judge them
    #[arg(long, value_name = "NAME", help_heading = "Kafka")]
    segment: Option<Name>,
    /// This sensor's name within its segment [default: the machine's]
    #[arg(long, value_name = "NAME", help_heading = "Kafka")]
    sensor: Option<Name>,
    /// Keep what has been learned here, and go on from it after a restart
    #[arg(long, value_name = "DIR")]
    state_dir: Option<PathBuf>,
    /// Add to the event log here, one JSON object a line
    #[arg(long, value_name = "FILE")]
    events: Option<PathBuf>,
    /// Print the events as JSON lines instead of a table
    #[arg(long)]
    pub(super) json: bool,
    #[command(flatten)]
    publish: PublishArgs,
    /// The length of a slice [default: 60s]
    #[arg(long, value_name = "DURATION")]
    slice: Option<Period>,
    /// How long a slice waits for exporters and logs [default: one slice, at most 60s]
    #[arg(long, value_name = "DURATION")]
    lateness: Option<Period>,
    /// Above 1 gives more alerts, below 1 fewer [default: 1]
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    sensitivity: Option<f64>,
    #[command(flatten)]
    decoding: DecodingArgs,
}

#[derive(Debug, Args)]
struct KafkaArgs {
    /// A broker of the Kafka cluster; may be repeated
    #[arg(long, value_name = "HOST:PORT", value_delimiter = ',', help_heading = "Kafka")]
    kafka: Vec<String>,
    /// Also publish every event on this topic
    #[arg(long, value_name = "TOPIC", help_heading = "Kafka")]
    events_topic: Option<Name>,
}

#[derive(Debug, Args)]
pub(super) struct AnalyseArgs {
    #[command(flatten)]
    kafka: KafkaArgs,
    /// The analysers of one group share the segments [default: salient]
    #[arg(long, value_name = "NAME", help_heading = "Kafka")]
    group: Option<Name>,
    /// Add to the event log here, one JSON object a line
    #[arg(long, value_name = "FILE")]
    events: Option<PathBuf>,
    /// Print the events as JSON lines instead of a table
    #[arg(long)]
    pub(super) json: bool,
    /// The length of the sensors' slices [default: 60s]
    #[arg(long, value_name = "DURATION")]
    slice: Option<Period>,
    /// Above 1 gives more alerts, below 1 fewer [default: 1]
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    sensitivity: Option<f64>,
    #[command(flatten)]
    publish: PublishArgs,
}

#[derive(Debug, Args)]
struct SliceArgs {
    /// The length of a slice [default: 60s]
    #[arg(long, value_name = "DURATION")]
    slice: Option<Period>,
    /// Cut a slice every N records instead
    #[arg(long, value_name = "N", conflicts_with = "slice")]
    slice_records: Option<u64>,
}

#[derive(Debug, Args)]
struct DetectionArgs {
    #[command(flatten)]
    slicing: SliceArgs,
    /// How long after its end a slice still takes records [default: 60s]
    #[arg(long, value_name = "DURATION")]
    lateness: Option<Period>,
    /// Above 1 gives more alerts, below 1 fewer [default: 1]
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    sensitivity: Option<f64>,
    /// Leave out a kind of evidence or a part of the detector; may be repeated
    #[arg(long, value_name = "PART", value_delimiter = ',', value_parser = ablation())]
    without: Vec<Ablation>,
}

#[derive(Debug, Args)]
pub(super) struct HuntArgs {
    #[command(flatten)]
    detection: DetectionArgs,
    /// Print one JSON object a line, with the fields of an alert event
    #[arg(long)]
    pub(super) json: bool,
    /// Print every lead in the table, and not only the best 20
    #[arg(long)]
    pub(super) all: bool,
    #[command(flatten)]
    pub(super) input: InputArgs,
}

#[derive(Debug, Args)]
pub(super) struct EvaluateArgs {
    #[command(flatten)]
    detection: DetectionArgs,
    /// Judge from this time on; the detector still learns from what comes before
    #[arg(long, value_name = "DATE")]
    pub(super) since: Option<Time>,
    /// Judge only what comes before this time
    #[arg(long, value_name = "DATE")]
    pub(super) until: Option<Time>,
    /// Print JSON instead of tables
    #[arg(long)]
    pub(super) json: bool,
    #[command(flatten)]
    pub(super) input: InputArgs,
}

#[derive(Debug, Args)]
pub(super) struct MonitorArgs {
    #[command(flatten)]
    detection: DetectionArgs,
    /// Write a CSV row here for each pair of each slice; higher scores are more suspect
    #[arg(long, value_name = "FILE")]
    pub(super) pair_scores: Option<PathBuf>,
    /// Write the event log here, one JSON object a line
    #[arg(long, value_name = "FILE")]
    events: Option<PathBuf>,
    /// Print the events as JSON lines instead of a table
    #[arg(long)]
    pub(super) json: bool,
    /// Run at N times real time [default: as fast as possible]
    #[arg(long, value_name = "N", value_parser = speed)]
    pub(super) speed: Option<f64>,
    /// Write the incidents and subgraphs here, as one HTML file
    #[arg(long, value_name = "FILE")]
    pub(super) report: Option<PathBuf>,
    #[command(flatten)]
    publish: PublishArgs,
    /// Keep serving after the input ends, on 127.0.0.1:9184 unless told otherwise
    #[arg(long)]
    pub(super) serve: bool,
    /// Also send the alerts to `notify.receivers`, which a replay otherwise leaves alone
    #[arg(long, help_heading = "Publishing")]
    pub(super) notify: bool,
}

#[derive(Debug, Args)]
pub(super) struct ReplayArgs {
    #[command(flatten)]
    pub(super) monitor: MonitorArgs,
    /// Go on from the state in this folder and save it there, for `salient run` to start from
    #[arg(long, value_name = "DIR")]
    state_dir: Option<PathBuf>,
    #[command(flatten)]
    pub(super) input: InputArgs,
}

#[derive(Debug, Args)]
pub(super) struct DemoArgs {
    /// Another seed gives other traffic
    #[arg(long, default_value_t = 1)]
    pub(super) seed: u64,
    #[command(flatten)]
    pub(super) monitor: MonitorArgs,
}

/// Reads a flag's value as the configuration file would.
fn one_of<T: DeserializeOwned + Clone + Send + Sync + 'static>(
    names: &'static [&'static str],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(names).try_map(|name| -> Result<T, serde::de::value::Error> {
        T::deserialize(name.into_deserializer())
    })
}

fn ablation() -> impl TypedValueParser<Value = Ablation> {
    PossibleValuesParser::new(Ablation::all().map(|(name, _)| name)).try_map(|name| name.parse())
}

fn speed(text: &str) -> Result<f64, &'static str> {
    let speed = text.parse().ok().filter(|speed| (0.001..=1e12).contains(speed));
    speed.ok_or("write a number from 0.001 up, like 60 for a minute each second")
}
