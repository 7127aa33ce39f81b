//! `salient test-notify`: one test alert to each receiver.

use std::io::{self, Write};

use anyhow::{Result, ensure};

use crate::config::{Config, ConfigError};
use crate::notify::{NamedReceiver, test_line};
use crate::runtime::input::counted;
use crate::runtime::receivers;

pub(super) fn run(config: &Config) -> Result<()> {
    let receivers = receivers(config)?;
    if receivers.is_empty() {
        let advice = "no receiver is configured; give --config FILE with a `notify` section";
        return Err(ConfigError(advice.to_owned()).into());
    }
    let page = config.publish.url.as_ref().map(|url| url.base() + "/").unwrap_or_default();
    let line = test_line(&page)?;
    let mut failed = 0;
    for NamedReceiver { name, mut receiver, .. } in receivers {
        let outcome = receiver.test(&line);
        failed += u64::from(outcome.is_err());
        let verdict = if outcome.is_ok() { "ok" } else { "FAILED" };
        let answer = outcome.unwrap_or_else(|failure| failure.to_string());
        // A closed pipe must not cost the other tests, or the exit status.
        let _ = writeln!(io::stdout(), "{verdict:6}  {name} ({}): {answer}", receiver.describe());
    }
    ensure!(failed == 0, "{} did not take the test alert", counted(failed, "receiver"));
    Ok(())
}
