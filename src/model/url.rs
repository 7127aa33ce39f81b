//! Web addresses in the settings.

use std::str::FromStr;

use ureq::http::Uri;

/// An HTTP or HTTPS address. It may hold a secret, so it has no `Display`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Url(pub(crate) Uri);

impl Url {
    pub(crate) fn host(&self) -> &str {
        self.0.host().unwrap_or_default()
    }

    /// The part that is safe to log: no password and no path.
    pub(crate) fn origin(&self) -> String {
        let port = self.0.port().map(|port| format!(":{port}")).unwrap_or_default();
        format!("{}://{}{port}", self.0.scheme_str().unwrap_or_default(), self.host())
    }

    /// Without a final slash.
    pub(crate) fn base(&self) -> String {
        self.0.to_string().trim_end_matches('/').to_owned()
    }
}

impl FromStr for Url {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let is_web = |uri: &Uri| {
            matches!(uri.scheme_str(), Some("http" | "https"))
                && uri.host().is_some_and(|host| !host.is_empty())
        };
        let url = text.parse().ok().filter(is_web).map(Self);
        url.ok_or_else(|| "not a URL; write one like https://example.org/path".to_owned())
    }
}

crate::model::textual::deserialize_from_text!(Url);
