//! Posts each event, as JSON, to an address of the operator's choice.

use crate::model::Url;
use crate::notify::http::Endpoint;
use crate::notify::receiver::{Failure, Receiver};

pub(in crate::notify) struct Webhook(Endpoint);

impl Webhook {
    pub(in crate::notify) fn new(url: &Url) -> Self {
        Self(Endpoint::new(url, ""))
    }
}

impl Receiver for Webhook {
    fn describe(&self) -> String {
        format!("the webhook at {}", self.0.origin)
    }

    fn send(&mut self, line: &str) -> Result<(), Failure> {
        self.0.post(line.as_bytes())
    }
}
