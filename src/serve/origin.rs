//! Tells the page's own requests from those that another site makes a browser send.

use axum::http::header::{HOST, ORIGIN};
use axum::http::{HeaderMap, Uri};

use crate::model::Url;

/// The host and the port, which the scheme gives if it is left out.
fn site_of(uri: &Uri) -> Option<(String, u16)> {
    let usual_port = match uri.scheme_str()? {
        "http" => 80,
        "https" => 443,
        _ => return None,
    };
    Some((uri.host()?.to_ascii_lowercase(), uri.port_u16().unwrap_or(usual_port)))
}

/// A request without an `Origin` is no browser's. `published` is where a proxy shows the page.
pub(super) fn is_from_another_site(headers: &HeaderMap, published: Option<&Url>) -> bool {
    let is_own = |origin: Uri| {
        let host = headers.get(HOST).and_then(|host| host.to_str().ok()).unwrap_or_default();
        // A proxy that ends TLS passes the name on, so the scheme is taken from the origin.
        let addressed = format!("{}://{host}", origin.scheme_str().unwrap_or_default());
        let own = addressed.parse().ok().into_iter().chain(published.map(|url| url.0.clone()));
        own.filter_map(|uri| site_of(&uri)).any(|own| site_of(&origin) == Some(own))
    };
    let mut origins = headers.get_all(ORIGIN).iter();
    origins.any(|origin| !Uri::try_from(origin.as_bytes()).is_ok_and(is_own))
}
