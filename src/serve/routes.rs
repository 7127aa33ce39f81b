//! Which function answers which address, and the checks that come before all of them.

use std::net::IpAddr;
use std::time::Instant;

use axum::Router;
use axum::extract::{FromRef, Path, Request, State};
use axum::http::{HeaderValue, StatusCode, Uri, header};
use axum::middleware::{self, Next};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::{delete, get, post};
use serde::Deserialize;
use serde_json::Value;
use tokio::sync::Semaphore;

use super::access::Access;
use super::answer::{Answer, Chosen, Json, Refusal, parameters};
use super::incidents::{self, Case};
use super::origin::is_from_another_site;
use super::{api, decisions, document, hosts, metrics};
use crate::present::StatusRegistry;

const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; \
                      img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";
const NEEDS_TOKEN: &str =
    "off loopback, nothing can be changed unless the monitor has a token; see --token-file";

/// A limit on the requests that read the host database at once. Further ones wait.
static READERS: Semaphore = Semaphore::const_new(2);

#[derive(Clone)]
struct Site {
    access: Access,
    registry: StatusRegistry,
}

impl FromRef<Site> for StatusRegistry {
    fn from_ref(site: &Site) -> Self {
        site.registry.clone()
    }
}

pub(super) fn all(access: Access, registry: StatusRegistry) -> Router {
    let asset = |kind, text| get(([(header::CONTENT_TYPE, kind)], text));
    let site = Site { access, registry };
    Router::new()
        .route("/", get(Html(document::live_page())))
        .route("/app.js", asset("text/javascript; charset=utf-8", document::SCRIPT))
        .route("/app.css", asset("text/css; charset=utf-8", document::STYLE))
        .route("/metrics", get(scrape))
        .route("/healthz", get(healthy))
        .route("/readyz", get(ready))
        .route("/api/v1/status", get(status))
        .route("/api/v1/incidents", get(list_incidents))
        .route("/api/v1/incidents/{id}", get(incident))
        .route("/api/v1/incidents/{id}/flows", get(flows))
        .route("/api/v1/incidents/{id}/acknowledge", post(decisions::acknowledge))
        .route("/api/v1/incidents/{id}/expected", get(decisions::preview).post(decisions::add_rule))
        .route("/api/v1/expected", get(async |Chosen(status)| Json(api::rules(&status))))
        .route("/api/v1/expected/{id}", delete(decisions::remove_rule))
        .route("/api/v1/leads", get(list_leads))
        .route("/api/v1/hosts/{address}", get(host))
        .route("/api/v1/search", get(search))
        .route("/api/v1/dominant", get(async |Chosen(status)| Json(api::dominant(&status))))
        .fallback(async || Refusal::new(StatusCode::NOT_FOUND, "there is no such route"))
        .layer(middleware::from_fn_with_state(site.clone(), guard))
        .with_state(site)
}

/// Why a request is not let through, if it is not.
fn refusal_of(request: &Request, access: &Access) -> Option<Response> {
    let path = request.uri().path();
    let headers = request.headers();
    let writes = !request.method().is_safe();
    let cause = if !path.starts_with("/api/") && path != "/metrics" {
        return None;
    } else if writes && is_from_another_site(headers, access.url.as_ref()) {
        "this request comes from another site; behind a proxy, set publish.url"
    } else if !access.has_token(headers) {
        let advice = "send the token as `Authorization: Bearer TOKEN`";
        let refusal = Refusal::new(StatusCode::UNAUTHORIZED, advice);
        return Some(([(header::WWW_AUTHENTICATE, "Bearer")], refusal).into_response());
    } else if !access.is_own_name(headers) {
        "this name is not the monitor's own; add it to publish.host_names, or set a token"
    } else if writes && access.is_open_to_the_network() {
        NEEDS_TOKEN
    } else {
        return None;
    };
    Some(Refusal::new(StatusCode::FORBIDDEN, cause).into_response())
}

async fn guard(State(site): State<Site>, request: Request, next: Next) -> Response {
    let mut response = match refusal_of(&request, &site.access) {
        Some(refusal) => refusal,
        None => next.run(request).await,
    };
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

async fn status(State(site): State<Site>, Chosen(status): Chosen) -> Json {
    let read_only = site.access.is_open_to_the_network().then_some(NEEDS_TOKEN);
    Json(api::status(&status, &site.registry.read_all(), read_only))
}

async fn list_incidents(Chosen(status): Chosen, uri: Uri) -> Answer {
    Ok(Json(incidents::incidents(&status, &parameters(&uri)?)))
}

async fn list_leads(Chosen(status): Chosen, uri: Uri) -> Answer {
    Ok(Json(incidents::leads(&status, &parameters(&uri)?)))
}

async fn incident(Chosen(status): Chosen, Path(id): Path<String>) -> Answer {
    Ok(Json(Case::find(&status, &id)?.whole()))
}

async fn flows(Chosen(status): Chosen, Path(id): Path<String>) -> Answer {
    Ok(Json(Case::find(&status, &id)?.flows()))
}

async fn host(Chosen(status): Chosen, Path(text): Path<String>) -> Answer {
    let address: IpAddr = text
        .parse()
        .map_err(|_| Refusal::bad_request(format!("{text:?} is not an address like 10.0.0.5")))?;
    on_another_thread(move || hosts::host(&status, address.to_canonical())).await
}

async fn search(Chosen(status): Chosen, uri: Uri) -> Answer {
    #[derive(Deserialize)]
    struct Parameters {
        #[serde(default)]
        q: String,
    }
    let Parameters { q } = parameters(&uri)?;
    on_another_thread(move || hosts::search(&status, &q)).await
}

/// For work that may wait for the disk, which must not hold up the probes and the metrics.
async fn on_another_thread(work: impl FnOnce() -> Value + Send + 'static) -> Answer {
    let permit = READERS.acquire().await;
    let body = tokio::task::spawn_blocking(move || {
        let _permit = permit;
        work()
    });
    body.await.map(Json).map_err(|error| Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, error))
}

async fn scrape(State(registry): State<StatusRegistry>) -> Response {
    match metrics::render(&registry) {
        Ok(text) => ([(header::CONTENT_TYPE, prometheus::TEXT_FORMAT)], text).into_response(),
        Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()).into_response(),
    }
}

async fn healthy(State(registry): State<StatusRegistry>) -> (StatusCode, String) {
    verdict(registry.read().failures(Instant::now()), "ok")
}

async fn ready(State(registry): State<StatusRegistry>) -> (StatusCode, String) {
    verdict(registry.read().obstacles(Instant::now()), "ready")
}

fn verdict(complaints: Vec<String>, otherwise: &str) -> (StatusCode, String) {
    match complaints[..] {
        [] => (StatusCode::OK, format!("{otherwise}\n")),
        _ => (StatusCode::SERVICE_UNAVAILABLE, complaints.join("\n") + "\n"),
    }
}
