//! The HTTP routes, served on a thread of their own.

use std::io;
use std::net::{SocketAddr, TcpListener};
use std::time::Instant;

use axum::Router;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;

use super::metrics;
use super::status::Board;

/// Serves until the process ends. Returns the address, which differs if port 0 was asked for.
pub(crate) fn serve(address: SocketAddr, board: Board) -> io::Result<SocketAddr> {
    let listener = TcpListener::bind(address)?;
    listener.set_nonblocking(true)?;
    let bound = listener.local_addr()?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let routes = Router::new()
        .route("/", get("Salient serves /metrics, /healthz and /readyz.\n"))
        .route("/metrics", get(scrape))
        .route("/healthz", get(healthy))
        .route("/readyz", get(ready))
        .with_state(board);
    std::thread::Builder::new().name("http".to_owned()).spawn(move || {
        let serving =
            async { axum::serve(tokio::net::TcpListener::from_std(listener)?, routes).await };
        if let Err(error) = runtime.block_on(serving) {
            tracing::error!("the HTTP server on {bound} stopped: {error}");
        }
    })?;
    Ok(bound)
}

async fn scrape(State(board): State<Board>) -> Response {
    match metrics::render(&board.read()) {
        Ok(text) => ([(header::CONTENT_TYPE, prometheus::TEXT_FORMAT)], text).into_response(),
        Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()).into_response(),
    }
}

async fn healthy(State(board): State<Board>) -> (StatusCode, String) {
    verdict(board.read().faults(Instant::now()), "ok")
}

async fn ready(State(board): State<Board>) -> (StatusCode, String) {
    verdict(board.read().obstacles(Instant::now()), "ready")
}

fn verdict(complaints: Vec<String>, otherwise: &str) -> (StatusCode, String) {
    match complaints[..] {
        [] => (StatusCode::OK, format!("{otherwise}\n")),
        _ => (StatusCode::SERVICE_UNAVAILABLE, complaints.join("\n") + "\n"),
    }
}
