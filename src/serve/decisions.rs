//! The routes for decisions, which are the only ones that write, and the checks on their requests.

use std::time::Duration;

use axum::body::Body;
use axum::extract::{Path, Request, State};
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use tokio::sync::oneshot;
use tokio::time::timeout;

use super::answer::{Answer, Chosen, Json, Refusal};
use super::incidents::Case;
use crate::model::{Acknowledgement, ExpectedRule, Period, Time};
use crate::present::{
    Decision, DecisionRequest, PatternJson, Receipt, RuleJson, Status, StatusRegistry, Undecided,
};

const MAX_BODY_BYTES: usize = 32 << 10;
/// Of a note or a reason, in characters.
const LONGEST_TEXT: usize = 500;
/// How long a request waits for its body, for the monitor, and for the save.
const PATIENCE: Duration = Duration::from_secs(15);
/// Of a rule whose request names no expiry.
const USUAL_LIFE: Period = Period::seconds(30 * 86_400);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct AcknowledgeBody {
    note: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ExpectBody {
    reason: String,
    until: Option<Time>,
    /// As the user was shown it. An open incident may have grown since.
    traffic: Option<Value>,
}

/// The answer to a decision.
#[derive(Serialize)]
struct Outcome {
    #[serde(skip_serializing_if = "Value::is_null")]
    rule: Value,
    /// Whether it would survive a restart.
    saved: bool,
}

/// No body at all counts as an empty object.
async fn json_object<T: DeserializeOwned>(request: Request<Body>) -> Result<T, Refusal> {
    let is_json = request.headers().get(CONTENT_TYPE).map(|value| {
        let media_type = value.to_str().unwrap_or_default().split(';').next().unwrap_or_default();
        media_type.trim().eq_ignore_ascii_case("application/json")
    });
    let too_large = format!("send the whole body, of at most {MAX_BODY_BYTES} bytes");
    let bytes = timeout(PATIENCE, axum::body::to_bytes(request.into_body(), MAX_BODY_BYTES))
        .await
        .map_err(|_| Refusal::new(StatusCode::REQUEST_TIMEOUT, "the body did not arrive"))?
        .map_err(|_| Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, too_large))?;
    if !is_json.unwrap_or(bytes.is_empty()) {
        let advice = "send JSON, with `Content-Type: application/json`";
        return Err(Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, advice));
    }
    let fields = if bytes.is_empty() { Ok(Map::new()) } else { serde_json::from_slice(&bytes) };
    let body = fields.and_then(|fields| serde_json::from_value(Value::Object(fields)));
    body.map_err(|error| Refusal::bad_request(format!("the body is not right: {error}")))
}

/// The text goes on to logs and receivers.
fn one_line(field: &str, text: &str) -> Result<String, Refusal> {
    let text = text.trim();
    if text.chars().count() > LONGEST_TEXT || text.chars().any(char::is_control) {
        let rule = format!("{field} must be one line of at most {LONGEST_TEXT} characters");
        return Err(Refusal::bad_request(rule));
    }
    Ok(text.to_owned())
}

/// Hands a decision to the monitor, and waits until it has been applied and saved.
async fn decide(status: &Status, decision: Decision, subject: &str) -> Result<Outcome, Refusal> {
    let busy = || {
        Refusal::new(StatusCode::SERVICE_UNAVAILABLE, "the monitor is busy or stopping; try again")
    };
    let (applied, is_applied) = oneshot::channel();
    let (receipt, is_saved) = oneshot::channel();
    let request = DecisionRequest { decision, applied, receipt: Receipt(receipt) };
    status.decisions.as_ref().and_then(|queue| queue.try_send(request).ok()).ok_or_else(busy)?;
    let rule = match timeout(PATIENCE, is_applied).await.ok().and_then(Result::ok) {
        None => return Err(busy()),
        Some(Ok(rule)) => json!(rule.as_ref().map(RuleJson::new)),
        Some(Err(Undecided::NotFound)) => return Err(Refusal::not_found(subject)),
        Some(Err(Undecided::TooManyRules { limit })) => {
            let advice = format!("there are {limit} rules already; remove one first");
            return Err(Refusal::new(StatusCode::CONFLICT, advice));
        }
    };
    Ok(Outcome { rule, saved: timeout(PATIENCE, is_saved).await == Ok(Ok(())) })
}

pub(super) async fn acknowledge(
    State(registry): State<StatusRegistry>,
    Chosen(status): Chosen,
    Path(id): Path<String>,
    request: Request,
) -> Answer {
    let AcknowledgeBody { note } = json_object(request).await?;
    let note = one_line("note", &note.unwrap_or_default())?;
    if Case::find(&status, &id)?.entry.is_none() {
        let advice = "a lead pages nobody, so there is nothing to acknowledge";
        return Err(Refusal::new(StatusCode::CONFLICT, advice));
    }
    let mark = Acknowledgement { time: now(), note };
    let decision = Decision::Acknowledge { incident: id.clone(), mark };
    let Outcome { saved, .. } = decide(&status, decision, "incident").await?;
    let Chosen(status) = Chosen::of(&registry, status.segment.clone())?;
    let mut body = Case::find(&status, &id)?.outline();
    body["saved"] = json!(saved);
    Ok(Json(body))
}

/// To the second.
fn now() -> Time {
    Time::at(Time::now().unix_micros() / 1_000_000 * 1_000_000)
}

/// The narrowest rule that covers an incident or a lead.
fn proposed_rule(status: &Status, id: &str) -> Result<ExpectedRule, Refusal> {
    let case = Case::find(status, id)?;
    if !case.can_be_expected() {
        let cause = "no rule covers this one without hiding attacks by others";
        return Err(Refusal::new(StatusCode::CONFLICT, cause));
    }
    let start = now().max(case.alert.last_seen);
    Ok(ExpectedRule {
        id: String::new(),
        behaviour: case.alert.behaviour,
        evidence: case.alert.evidence.clone(),
        traffic: case.alert.traffic().to_vec(),
        reason: String::new(),
        incident: id.to_owned(),
        created: now(),
        until: Time::at(start.unix_micros() + USUAL_LIFE.micros()),
        hits: 0.0,
        last_hit: None,
    })
}

pub(super) async fn preview(Chosen(status): Chosen, Path(id): Path<String>) -> Answer {
    let rule = proposed_rule(&status, &id)?;
    let silenced = Case::all(&status).filter(|case| case.alert.is_expected_by(&rule));
    Ok(Json(json!({
        "rule": {
            "behaviour": rule.behaviour.name(),
            "evidence": rule.evidence,
            "traffic": PatternJson::list(&rule.traffic),
        },
        "would_silence": silenced.map(Case::outline).collect::<Vec<_>>(),
    })))
}

pub(super) async fn add_rule(
    Chosen(status): Chosen,
    Path(id): Path<String>,
    request: Request,
) -> Answer {
    let ExpectBody { reason, until, traffic } = json_object(request).await?;
    let mut rule = proposed_rule(&status, &id)?;
    rule.reason = one_line("reason", &reason)?;
    rule.until = until.unwrap_or(rule.until);
    if rule.reason.is_empty() {
        return Err(Refusal::bad_request("give a reason, for whoever finds this rule later"));
    } else if let Some(judged) = status.history.until.filter(|&judged| rule.until <= judged) {
        return Err(Refusal::bad_request(format!("until must be later than {judged}")));
    } else if traffic.is_some_and(|shown| shown != json!(PatternJson::list(&rule.traffic))) {
        let advice = "the incident has changed since the rule was shown; look at it again";
        return Err(Refusal::new(StatusCode::CONFLICT, advice));
    }
    Ok(Json(json!(decide(&status, Decision::AddRule(rule), "incident").await?)))
}

pub(super) async fn remove_rule(Chosen(status): Chosen, Path(id): Path<String>) -> Answer {
    Ok(Json(json!(decide(&status, Decision::RemoveRule { id }, "rule").await?)))
}
