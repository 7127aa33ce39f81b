//! Takes connections on a thread of its own, and bounds their number and their lives.

use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use axum::Router;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinHandle;

use super::access::Access;
use crate::model::{Url, lock};
use crate::present::StatusRegistry;

/// One more closes the connection that has been idle longest, so that none can keep a scraper out.
const MAX_CONNECTIONS: usize = 256;
const LONGEST_HEAD: usize = 1 << 16;
/// A connection must send each request within the first time. After the second it is closed.
const PATIENCE: Duration = Duration::from_secs(20);
const LIFETIME: Duration = Duration::from_secs(300);

/// Serves until the process ends. Returns the address, which differs if port 0 was asked for.
pub(crate) fn serve(
    address: SocketAddr,
    access: Access,
    registry: &StatusRegistry,
) -> io::Result<SocketAddr> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let listener = runtime.block_on(TcpListener::bind(address))?;
    let bound = listener.local_addr()?;
    let own = if bound.ip().is_unspecified() {
        format!("http://localhost:{}", bound.port())
    } else {
        format!("http://{bound}")
    };
    registry.set_url(access.url.as_ref().map_or(own, Url::base));
    let routes = super::routes::all(access, registry.clone());
    std::thread::Builder::new()
        .name("http".to_owned())
        .spawn(move || runtime.block_on(accept(listener, routes)))?;
    Ok(bound)
}

struct Connection {
    task: JoinHandle<()>,
    /// When it was opened, or last sent a request.
    active: Arc<Mutex<Instant>>,
}

async fn accept(listener: TcpListener, routes: Router) {
    let mut connections: Vec<Connection> = Vec::new();
    loop {
        let Ok((stream, _)) = listener.accept().await else {
            // The process may be out of file descriptors.
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        connections.retain(|connection| !connection.task.is_finished());
        if connections.len() >= MAX_CONNECTIONS {
            connections.sort_by_key(|connection| *lock(&connection.active));
            connections.remove(0).task.abort();
        }
        let active = Arc::new(Mutex::new(Instant::now()));
        let task = tokio::spawn(answer(stream, routes.clone(), Arc::clone(&active)));
        connections.push(Connection { task, active });
        // Those that are open get their turn, however fast new ones come.
        tokio::task::yield_now().await;
    }
}

async fn answer(stream: TcpStream, routes: Router, active: Arc<Mutex<Instant>>) {
    let routes = TowerToHyperService::new(routes);
    let service = service_fn(move |request| {
        *lock(&active) = Instant::now();
        routes.call(request)
    });
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(PATIENCE).max_buf_size(LONGEST_HEAD);
    let mut connection = std::pin::pin!(http.serve_connection(TokioIo::new(stream), service));
    if tokio::time::timeout(LIFETIME, connection.as_mut()).await.is_err() {
        connection.as_mut().graceful_shutdown();
        let _ = tokio::time::timeout(PATIENCE, connection).await;
    }
}
