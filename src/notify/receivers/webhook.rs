//! Posts each event, as JSON, to an address of the operator's choice.

use crate::notify::http::{Endpoint, HttpSettings};
use crate::notify::receiver::{Failure, Receiver};

pub(super) type Settings = HttpSettings;

pub(super) fn receiver(settings: &Settings) -> Result<impl Receiver + use<>, String> {
    settings.endpoint().map(Webhook)
}

struct Webhook(Endpoint);

impl Receiver for Webhook {
    fn describe(&self) -> String {
        format!("the webhook at {}", self.0.origin())
    }

    fn send(&mut self, line: &str) -> Result<String, Failure> {
        self.0.post(line)?.judge()
    }
}
