//! What SIGHUP does.

use super::{Daemon, check};
use crate::config::{Config, ConfigError};
use crate::present::DaemonStatus;

impl Daemon<'_> {
    /// Reads the configuration again, and reopens the event log whether that is valid or not.
    pub(super) fn reload(&mut self) {
        let read = (self.settings)().and_then(|new| check(&new).map(|()| new));
        if let Some(new) = reloaded(read, &self.config, &mut self.status) {
            self.config = new;
            self.monitor.configure(&self.config);
            self.sources.configure(&self.config.export);
        }
        self.monitor.sink.reopen(&self.config);
    }
}

/// The configuration to go on with, if the one that was `read` is valid.
pub(in crate::runtime) fn reloaded(
    read: Result<Config, ConfigError>,
    old: &Config,
    status: &mut DaemonStatus,
) -> Option<Config> {
    match read.and_then(|new| super::events::destination(&new).map(|_| new)) {
        Ok(new) => {
            status.reloads[0] += 1;
            let new = with_fixed_settings(new, old);
            tracing::info!("reloaded the configuration");
            Some(new)
        }
        Err(error) => {
            status.reloads[1] += 1;
            tracing::error!("{error}; the old configuration stays in force");
            None
        }
    }
}

/// Puts back what cannot change while the daemon runs, and says so.
fn with_fixed_settings(mut new: Config, old: &Config) -> Config {
    fn keep<T: Clone + PartialEq>(key: &str, new: &mut T, old: &T) {
        if new != old {
            tracing::warn!("the change to {key} takes a restart");
            new.clone_from(old);
        }
    }
    keep("input", &mut new.input, &old.input);
    keep("sources", &mut new.sources, &old.sources);
    keep("slice.duration", &mut new.slice.duration, &old.slice.duration);
    keep("slice.lateness", &mut new.slice.lateness, &old.slice.lateness);
    keep("state", &mut new.state, &old.state);
    keep("publish.listen", &mut new.publish.listen, &old.publish.listen);
    keep("publish.token_file", &mut new.publish.token_file, &old.publish.token_file);
    keep("publish.url", &mut new.publish.url, &old.publish.url);
    keep("kafka", &mut new.kafka, &old.kafka);
    keep("sensor", &mut new.sensor, &old.sensor);
    keep("analyser.group", &mut new.analyser.group, &old.analyser.group);
    keep("analyser.state_topic", &mut new.analyser.state_topic, &old.analyser.state_topic);
    keep("notify", &mut new.notify, &old.notify);
    new
}
