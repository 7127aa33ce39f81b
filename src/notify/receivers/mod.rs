//! One file for each type of receiver.
//!
//! Each has a type `Settings`, whose `check` finds mistakes without reading any file, and a
//! function `receiver` that makes the receiver from it. A line in the table below gives it its
//! `type` in the configuration.

mod alertmanager;
mod command;
mod discord;
mod google_chat;
mod heartbeat;
mod pagerduty;
mod slack;
mod syslog;
mod teams;
#[cfg(feature = "kafka")]
mod topic;
mod webhook;

use serde::Deserialize;
#[cfg(feature = "kafka")]
pub(crate) use topic::Topic;

use super::receiver::Receiver;

macro_rules! receivers {
    ($($name:literal => $variant:ident in $module:ident,)*) => {
        /// The settings of one receiver, by its type.
        #[derive(Debug, Clone, PartialEq, Deserialize)]
        #[serde(tag = "type")]
        pub(super) enum Settings {
            $(#[serde(rename = $name)] $variant($module::Settings),)*
        }

        impl Settings {
            pub(super) fn type_name(&self) -> &'static str {
                match self { $(Self::$variant(_) => $name,)* }
            }

            pub(super) fn check(&self) -> Result<(), String> {
                match self { $(Self::$variant(settings) => settings.check(),)* }
            }

            pub(super) fn receiver(&self) -> Result<Box<dyn Receiver>, String> {
                match self {
                    $(Self::$variant(settings) => Ok(Box::new($module::receiver(settings)?)),)*
                }
            }
        }
    };
}

receivers! {
    "alertmanager" => Alertmanager in alertmanager,
    "command" => Command in command,
    "discord" => Discord in discord,
    "google_chat" => GoogleChat in google_chat,
    "heartbeat" => Heartbeat in heartbeat,
    "pagerduty" => PagerDuty in pagerduty,
    "slack" => Slack in slack,
    "syslog" => Syslog in syslog,
    "teams" => Teams in teams,
    "webhook" => Webhook in webhook,
}
