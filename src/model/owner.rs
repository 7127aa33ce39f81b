//! Who runs the network that an address is in, and where.

use std::fmt;

use serde::Serialize;

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
pub(crate) struct Owner {
    /// The number of its autonomous system.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) asn: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) organisation: Option<String>,
    /// Two capital letters, as in ISO 3166.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) country: Option<String>,
}

/// Like `AS64500 Example Net, NL`.
impl fmt::Display for Owner {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let number = self.asn.map(|number| format!("AS{number}"));
        let network = Vec::from_iter(number.into_iter().chain(self.organisation.clone())).join(" ");
        match &self.country {
            Some(country) if network.is_empty() => formatter.write_str(country),
            Some(country) => write!(formatter, "{network}, {country}"),
            None => formatter.write_str(&network),
        }
    }
}
