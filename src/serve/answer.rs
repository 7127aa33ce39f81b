//! What every route of the API shares: its answers and refusals, and the segment that it is about.

use std::sync::Arc;

use axum::extract::{FromRef, FromRequestParts, Query};
use axum::http::request::Parts;
use axum::http::{StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::present::{Status, StatusRegistry};

pub(super) type Answer = Result<Json, Refusal>;

pub(super) struct Json(pub(super) Value);

pub(super) struct Refusal {
    code: StatusCode,
    error: String,
}

impl Refusal {
    pub(super) fn new(code: StatusCode, error: impl ToString) -> Self {
        Self { code, error: error.to_string() }
    }

    pub(super) fn bad_request(error: impl ToString) -> Self {
        Self::new(StatusCode::BAD_REQUEST, error)
    }

    /// `what` is like "incident".
    pub(super) fn not_found(what: &str) -> Self {
        Self::new(StatusCode::NOT_FOUND, format!("there is no such {what}, or no longer"))
    }
}

impl IntoResponse for Json {
    fn into_response(self) -> Response {
        ([(header::CONTENT_TYPE, "application/json")], format!("{}\n", self.0)).into_response()
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        (self.code, Json(json!({ "error": self.error }))).into_response()
    }
}

pub(super) fn parameters<T: DeserializeOwned>(uri: &Uri) -> Result<T, Refusal> {
    let query =
        Query::try_from_uri(uri).map_err(|error| Refusal::bad_request(error.body_text()))?;
    Ok(query.0)
}

/// The status of the segment that was asked for, or else the first, or else of the process itself.
pub(super) struct Chosen(pub(super) Arc<Status>);

impl Chosen {
    pub(super) fn of(registry: &StatusRegistry, segment: Option<String>) -> Result<Self, Refusal> {
        let all = registry.read_all();
        let found = match segment {
            None => all.get(1).or(all.first()),
            named => all.iter().find(|status| status.segment == named),
        };
        let missing = "this process does not analyse that segment";
        found.cloned().map(Self).ok_or_else(|| Refusal::new(StatusCode::NOT_FOUND, missing))
    }
}

impl<S: Sync> FromRequestParts<S> for Chosen
where
    StatusRegistry: FromRef<S>,
{
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Refusal> {
        #[derive(Deserialize)]
        struct Choice {
            segment: Option<String>,
        }
        Self::of(&StatusRegistry::from_ref(state), parameters::<Choice>(&parts.uri)?.segment)
    }
}
