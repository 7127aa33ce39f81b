//! How flags override the configuration.

use super::{
    AnalyseArgs, Cli, Command, DecodingArgs, DetectionArgs, ExpandArgs, InputArgs, KafkaArgs,
    MonitorArgs, PublishArgs, ReceiverArgs, RunArgs, SliceArgs, TensorArgs,
};
use crate::config::{Config, ConfigError};
use crate::serve::Listen;
use crate::tensor::Scaling;

const DEFAULT_LISTEN: Listen = Listen::loopback(9184);

fn set<T: Clone>(setting: &mut T, flag: &Option<T>) {
    if let Some(value) = flag {
        setting.clone_from(value);
    }
}

fn set_some<T: Clone>(setting: &mut Option<T>, flag: &Option<T>) {
    *setting = flag.clone().or(setting.take());
}

fn set_list<T: Clone>(setting: &mut Vec<T>, flags: &[T]) {
    if !flags.is_empty() {
        *setting = flags.to_vec();
    }
}

impl Cli {
    /// Defaults, then the file, then flags.
    pub(in crate::cli) fn settings(&self) -> Result<Config, ConfigError> {
        let mut config = self.config.as_deref().map(Config::load).transpose()?.unwrap_or_default();
        match &self.command {
            Command::Demo(args) => {
                args.monitor.apply(&mut config);
                config.salient.is_detailed = true;
                config.state.dir = None;
            }
            Command::Replay(args) => {
                args.input.apply(&mut config);
                args.monitor.apply(&mut config);
                // A replay with the daemon's settings must not change the daemon's state unasked.
                config.state.dir.clone_from(&args.state_dir);
                config.salient.is_detailed |= args.state_dir.is_some();
            }
            Command::Hunt(args) => {
                args.input.apply(&mut config);
                args.detection.apply(&mut config);
            }
            Command::Evaluate(args) => {
                args.input.apply(&mut config);
                args.detection.apply(&mut config);
            }
            Command::Run(args) => args.apply(&mut config),
            Command::Analyse(args) => args.apply(&mut config),
            Command::Flows(args) => {
                args.input.apply(&mut config);
                set(&mut config.slice.duration, &args.slice);
            }
            Command::Expand(args) => args.apply(&mut config),
            Command::Partition(args) => {
                config.dominant.normalize = Scaling::Degree;
                args.tensor.apply(&mut config);
            }
            Command::TestNotify(args) => args.apply(&mut config),
            Command::CheckConfig { .. } | Command::Completions { .. } | Command::Man { .. } => {}
        }
        // The file was valid, so a flag is at fault.
        config.validate().map_err(|invalid| {
            let flag = match invalid.key.as_str() {
                "slice.duration" => "slice",
                "slice.records" => "slice-records",
                "sources.interfaces" => "interface",
                "sources.topics" => "consume",
                key => key.rsplit('.').next().unwrap_or(key),
            };
            ConfigError(format!("--{}: {}", flag.replace('_', "-"), invalid.problem))
        })?;
        match &self.command {
            Command::Run(_) | Command::Analyse(_) => config.watch_files()?,
            Command::Demo(_) | Command::Replay(_) | Command::Hunt(_) | Command::Evaluate(_) => {
                config.require_files()?
            }
            _ => return Ok(config),
        }
        config.input.reads_names = config.names.learn;
        Ok(config)
    }
}

impl InputArgs {
    fn apply(&self, config: &mut Config) {
        self.decoding.apply(config);
        config.input.strict |= self.strict;
        config.input.exported = self.exported;
        set_some(&mut config.input.sort, &self.sort.then_some(true));
    }
}

impl DecodingArgs {
    fn apply(&self, config: &mut Config) {
        let input = &mut config.input;
        input.tunnels &= !self.no_tunnels;
        set(&mut input.timezone, &self.timezone);
        set_some(&mut input.time_format, &self.time_format);
        set_some(&mut input.columns, &self.columns);
        set_list(&mut config.export.exporters, &self.exporter);
        set_some(&mut config.export.sampling_rate, &self.sampling_rate);
    }
}

impl RunArgs {
    fn apply(&self, config: &mut Config) {
        self.decoding.apply(config);
        set_list(&mut config.sources.interfaces, &self.interface);
        set_list(&mut config.sources.collect, &self.collect);
        set_list(&mut config.sources.syslog, &self.syslog);
        set_list(&mut config.sources.follow, &self.follow);
        set_list(&mut config.sources.topics, &self.consume);
        self.kafka.apply(config);
        set_some(&mut config.sensor.segment, &self.segment);
        set_some(&mut config.sensor.name, &self.sensor);
        set_some(&mut config.sources.filter, &self.filter);
        set_some(&mut config.state.dir, &self.state_dir);
        set_some(&mut config.publish.events, &self.events);
        self.publish.apply(config, Some(DEFAULT_LISTEN));
        set(&mut config.slice.duration, &self.slice);
        set_some(&mut config.slice.lateness, &self.lateness);
        set(&mut config.salient.sensitivity, &self.sensitivity);
    }
}

impl KafkaArgs {
    fn apply(&self, config: &mut Config) {
        set_list(&mut config.kafka.brokers, &self.kafka);
        set_some(&mut config.kafka.events_topic, &self.events_topic);
    }
}

impl AnalyseArgs {
    fn apply(&self, config: &mut Config) {
        self.kafka.apply(config);
        self.publish.apply(config, Some(DEFAULT_LISTEN));
        set(&mut config.analyser.group, &self.group);
        set_some(&mut config.publish.events, &self.events);
        set(&mut config.slice.duration, &self.slice);
        set(&mut config.salient.sensitivity, &self.sensitivity);
    }
}

impl SliceArgs {
    fn apply(&self, config: &mut Config) {
        set(&mut config.slice.duration, &self.slice);
        if self.slice.is_some() || self.slice_records.is_some() {
            config.slice.records = self.slice_records;
        }
    }
}

impl DetectionArgs {
    fn apply(&self, config: &mut Config) {
        set_list(&mut config.salient.without, &self.without);
        config.salient.keeps_old_leads = true;
        self.slicing.apply(config);
        set_some(&mut config.slice.lateness, &self.lateness);
        set(&mut config.salient.sensitivity, &self.sensitivity);
    }
}

impl MonitorArgs {
    fn apply(&self, config: &mut Config) {
        self.detection.apply(config);
        set_some(&mut config.publish.events, &self.events);
        self.publish.apply(config, self.serve.then_some(DEFAULT_LISTEN));
        config.salient.is_detailed |= self.report.is_some();
    }
}

impl PublishArgs {
    fn apply(&self, config: &mut Config, fallback: Option<Listen>) {
        let publish = &mut config.publish;
        publish.listen = self.listen.or(publish.listen).or(fallback);
        config.salient.is_detailed = publish.listen.is_some();
        set_some(&mut publish.token_file, &self.token_file);
        self.receivers.apply(config);
    }
}

impl ReceiverArgs {
    fn apply(&self, config: &mut Config) {
        set_some(&mut config.publish.url, &self.url);
        set_some(&mut config.notify.webhook, &self.webhook);
        set_list(&mut config.notify.alertmanagers, &self.alertmanager);
    }
}

impl TensorArgs {
    fn apply(&self, config: &mut Config) {
        self.input.apply(config);
        self.slicing.apply(config);
        set(&mut config.dominant.weight, &self.weight);
        set(&mut config.dominant.normalize, &self.normalize);
    }
}

impl ExpandArgs {
    fn apply(&self, config: &mut Config) {
        self.tensor.apply(config);
        let dominant = &mut config.dominant;
        set(&mut dominant.terms, &self.terms);
        set(&mut dominant.theta, &self.theta);
        set(&mut dominant.threshold, &self.threshold);
        set(&mut dominant.max_edges, &self.max_edges);
    }
}
