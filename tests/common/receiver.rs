//! A webhook on loopback, or with a judge of requests, a mock of a service.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::atomic::{AtomicU16, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use serde_json::Value;

use super::eventually;

#[derive(Debug, Clone)]
pub struct Request {
    pub head: String,
    /// `Null` if it has none.
    pub body: Value,
    pub length: usize,
    pub arrived: Instant,
}

#[derive(Debug, Clone, Default)]
pub struct Reply {
    pub status: u16,
    /// Each with its line end.
    pub headers: String,
    pub body: String,
}

impl Reply {
    pub fn new(status: u16, body: &str) -> Self {
        Self { status, headers: String::new(), body: body.to_owned() }
    }
}

pub struct Receiver {
    pub url: String,
    status: Arc<AtomicU16>,
    exchanges: Arc<Mutex<Vec<(Request, Reply)>>>,
}

impl Request {
    pub fn read(stream: &mut impl BufRead) -> Option<Self> {
        let mut head = String::new();
        while stream.read_line(&mut head).ok()? > 2 {}
        let lower = head.to_lowercase();
        let length =
            lower.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
        let mut body = vec![0; length.unwrap_or(0)];
        stream.read_exact(&mut body).ok().filter(|()| head.ends_with("\r\n\r\n"))?;
        let json =
            if body.is_empty() { Value::Null } else { serde_json::from_slice(&body).unwrap() };
        Some(Self { head, body: json, length: body.len(), arrived: Instant::now() })
    }
}

impl Receiver {
    pub fn answering(status: u16) -> Self {
        let status = Arc::new(AtomicU16::new(status));
        let shared = Arc::clone(&status);
        Self { status, ..Self::judging(move |_| Reply::new(shared.load(Relaxed), "")) }
    }

    pub fn judging(mut judge: impl FnMut(&Request) -> Reply + Send + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let receiver = Self { url, status: Arc::default(), exchanges: Arc::default() };
        let exchanges = Arc::clone(&receiver.exchanges);
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten().map(BufReader::new) {
                let Some(request) = Request::read(&mut stream) else { continue };
                let reply = judge(&request);
                exchanges.lock().unwrap().push((request, reply.clone()));
                let Reply { status, headers, body } = reply;
                let _ = write!(
                    stream.get_mut(),
                    "HTTP/1.1 {status} So\r\n{headers}connection: close\r\ncontent-length: {}\r\n\r\n{body}",
                    body.len()
                );
            }
        });
        receiver
    }

    /// Every request so far, with the reply that it got.
    pub fn exchanges(&self) -> Vec<(Request, Reply)> {
        self.exchanges.lock().unwrap().clone()
    }

    pub fn answer(&self, status: u16) {
        self.status.store(status, Relaxed);
    }

    /// The heads and bodies that got this status.
    pub fn got(&self, status: u16) -> Vec<(String, Value)> {
        let chosen = self.exchanges().into_iter().filter(|(_, reply)| reply.status == status);
        chosen.map(|(request, _)| (request.head, request.body)).collect()
    }

    pub fn wait_for(&self, wanted: impl Fn(&Value) -> bool) -> Value {
        eventually(|| self.got(200).into_iter().map(|(_, body)| body).find(&wanted))
    }
}
