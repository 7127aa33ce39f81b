//! What each address answers. Everything is read-only.

use std::sync::Arc;
use std::time::Instant;

use axum::Router;
use axum::extract::rejection::QueryRejection;
use axum::extract::{Path, Query, Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::get;
use serde::Deserialize;
use serde_json::{Value, json};

use super::access::Access;
use super::{api, document, metrics};
use crate::present::{Status, StatusRegistry};

const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; \
                      img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

type Refusal = (StatusCode, String);

#[derive(Deserialize)]
struct Segment {
    segment: Option<String>,
}

pub(super) fn all(access: Access, registry: StatusRegistry) -> Router {
    let asset = |kind, text| get(([(header::CONTENT_TYPE, kind)], text));
    Router::new()
        .route("/", get(Html(document::live_page())))
        .route("/app.js", asset("text/javascript; charset=utf-8", document::SCRIPT))
        .route("/app.css", asset("text/css; charset=utf-8", document::STYLE))
        .route("/metrics", get(scrape))
        .route("/healthz", get(healthy))
        .route("/readyz", get(ready))
        .route("/api/v1/status", get(status))
        .route("/api/v1/incidents", get(incidents))
        .route("/api/v1/incidents/{id}", get(incident))
        .route("/api/v1/dominant", get(dominant))
        .fallback(answer(Err((StatusCode::NOT_FOUND, "there is no such route".to_owned()))))
        .layer(middleware::from_fn_with_state(Arc::new(access), guard))
        .with_state(registry)
}

async fn guard(State(access): State<Arc<Access>>, request: Request, next: Next) -> Response {
    let (path, headers) = (request.uri().path(), request.headers());
    let is_guarded = path.starts_with("/api/") || path == "/metrics";
    let mut response = if is_guarded && !access.has_token(headers) {
        let refusal = (
            StatusCode::UNAUTHORIZED,
            "send the token as `Authorization: Bearer TOKEN`".to_owned(),
        );
        ([(header::WWW_AUTHENTICATE, "Bearer")], answer(Err(refusal))).into_response()
    } else if is_guarded && !access.is_own_name(headers) {
        let advice =
            "this name is not the monitor's own; add it to publish.host_names, or set a token";
        answer(Err((StatusCode::FORBIDDEN, advice.to_owned()))).into_response()
    } else {
        next.run(request).await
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

type Answer = (StatusCode, [(header::HeaderName, &'static str); 1], String);

fn answer(outcome: Result<Value, Refusal>) -> Answer {
    let (code, body) = outcome.map_or_else(
        |(code, error)| (code, json!({ "error": error })),
        |body| (StatusCode::OK, body),
    );
    (code, [(header::CONTENT_TYPE, "application/json")], format!("{body}\n"))
}

fn parsed<T>(query: Result<Query<T>, QueryRejection>) -> Result<T, Refusal> {
    query.map(|Query(parsed)| parsed).map_err(|error| (StatusCode::BAD_REQUEST, error.body_text()))
}

/// The segment that was asked for, or else the first, or else the process itself.
fn chosen(
    registry: &StatusRegistry,
    query: Result<Query<Segment>, QueryRejection>,
) -> Result<Arc<Status>, Refusal> {
    let all = registry.read_all();
    let found = match parsed(query)?.segment {
        None => all.get(1).or(all.first()),
        named => all.iter().find(|status| status.segment == named),
    };
    found
        .cloned()
        .ok_or((StatusCode::NOT_FOUND, "this process does not analyse that segment".to_owned()))
}

async fn status(
    State(registry): State<StatusRegistry>,
    segment: Result<Query<Segment>, QueryRejection>,
) -> Answer {
    answer(chosen(&registry, segment).map(|status| api::status(&status, &registry.read_all())))
}

async fn incidents(
    State(registry): State<StatusRegistry>,
    segment: Result<Query<Segment>, QueryRejection>,
    filter: Result<Query<api::Filter>, QueryRejection>,
) -> Answer {
    answer(
        chosen(&registry, segment).and_then(|status| Ok(api::incidents(&status, &parsed(filter)?))),
    )
}

async fn incident(
    State(registry): State<StatusRegistry>,
    Path(id): Path<String>,
    segment: Result<Query<Segment>, QueryRejection>,
) -> Answer {
    answer(chosen(&registry, segment).and_then(|status| {
        let entry = status.history.incidents.iter().rev().find(|entry| entry.alert.id == id);
        entry
            .map(api::incident)
            .ok_or((StatusCode::NOT_FOUND, "there is no such incident, or no longer".to_owned()))
    }))
}

async fn dominant(
    State(registry): State<StatusRegistry>,
    segment: Result<Query<Segment>, QueryRejection>,
) -> Answer {
    answer(chosen(&registry, segment).map(|status| api::dominant(&status)))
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
