//! What SIGHUP does.

use super::events::{Events, log_file};
use crate::config::{Config, ConfigError};
use crate::present::Reloads;
use crate::runtime::{ReadSettings, receivers};
use crate::serve::Access;

/// Reads the configuration again, with the token and the receivers' secrets.
pub(in crate::runtime) struct Reloader<'a> {
    pub(in crate::runtime) settings: ReadSettings<'a>,
    /// Of the running server, if there is one.
    pub(in crate::runtime) access: Option<Access>,
}

impl Reloader<'_> {
    /// Returns the configuration to go on with, if the new one is valid. If it is not, the event
    /// log is still reopened and the old one's secrets are still read again, since a mistake
    /// elsewhere must not keep a revoked token in force.
    pub(in crate::runtime) fn reload(
        &self,
        old: &Config,
        events: &mut Events,
        counts: &mut Reloads,
    ) -> Option<Config> {
        let new = (self.settings)().and_then(|new| {
            log_file(&new)?;
            let new = with_fixed_settings(new, old);
            let access = self.read_access(&new)?;
            events.deliveries.replace(receivers(&new)?);
            self.apply(access);
            Ok(new)
        });
        events.configure(new.as_ref().unwrap_or(old));
        match new {
            Ok(new) => {
                counts.applied += 1;
                tracing::info!("reloaded the configuration");
                Some(new)
            }
            Err(error) => {
                counts.refused += 1;
                self.apply(self.read_access(old).unwrap_or_default());
                if let Ok(receivers) = receivers(old) {
                    events.deliveries.replace(receivers);
                }
                tracing::error!("{error}; the old configuration stays in force");
                None
            }
        }
    }

    fn read_access(&self, config: &Config) -> Result<Option<Access>, ConfigError> {
        self.access.as_ref().map(|_| Access::new(&config.publish).map_err(ConfigError)).transpose()
    }

    fn apply(&self, new: Option<Access>) {
        if let Some((access, new)) = self.access.as_ref().zip(new) {
            if new.is_open_to_the_network() && !access.is_open_to_the_network() {
                tracing::warn!(
                    "without a token, whoever reaches the server can read the incidents"
                );
            }
            access.replace(&new);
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
    new.inherit_files(old);
    keep("names.learn", &mut new.names.learn, &old.names.learn);
    new.input.reads_names = old.input.reads_names;
    keep("input", &mut new.input, &old.input);
    keep("sources", &mut new.sources, &old.sources);
    keep("slice.duration", &mut new.slice.duration, &old.slice.duration);
    keep("slice.lateness", &mut new.slice.lateness, &old.slice.lateness);
    keep("state", &mut new.state, &old.state);
    keep("history.hosts.enabled", &mut new.history.hosts.enabled, &old.history.hosts.enabled);
    keep("publish.listen", &mut new.publish.listen, &old.publish.listen);
    keep("publish.url", &mut new.publish.url, &old.publish.url);
    keep("kafka", &mut new.kafka, &old.kafka);
    keep("sensor", &mut new.sensor, &old.sensor);
    keep("analyser.group", &mut new.analyser.group, &old.analyser.group);
    keep("analyser.state_topic", &mut new.analyser.state_topic, &old.analyser.state_topic);
    new
}
