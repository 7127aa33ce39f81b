//! A webhook on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::atomic::{AtomicU16, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use serde_json::Value;

use super::eventually;

pub struct Receiver {
    pub url: String,
    status: Arc<AtomicU16>,
    /// The status that each request got, its head, and its body.
    requests: Arc<Mutex<Vec<(u16, String, Value)>>>,
}

impl Receiver {
    pub fn answering(status: u16) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let receiver = Self { url, status: Arc::new(status.into()), requests: Arc::default() };
        let (status, requests) = (Arc::clone(&receiver.status), Arc::clone(&receiver.requests));
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten().map(BufReader::new) {
                let mut head = String::new();
                while stream.read_line(&mut head).is_ok_and(|length| length > 2) {}
                let length = head
                    .to_lowercase()
                    .lines()
                    .find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
                let (mut body, status) = (vec![0; length.unwrap_or(0)], status.load(Relaxed));
                if stream.read_exact(&mut body).is_ok() && !body.is_empty() {
                    requests.lock().unwrap().push((
                        status,
                        head,
                        serde_json::from_slice(&body).unwrap(),
                    ));
                    let _ = write!(
                        stream.get_mut(),
                        "HTTP/1.1 {status} So\r\nconnection: close\r\ncontent-length: 0\r\n\r\n"
                    );
                }
            }
        });
        receiver
    }

    pub fn answer(&self, status: u16) {
        self.status.store(status, Relaxed);
    }

    /// The heads and bodies that got this status.
    pub fn got(&self, status: u16) -> Vec<(String, Value)> {
        let requests = self.requests.lock().unwrap();
        let chosen = requests.iter().filter(|request| request.0 == status);
        chosen.map(|(_, head, body)| (head.clone(), body.clone())).collect()
    }

    pub fn wait_for(&self, wanted: impl Fn(&Value) -> bool) -> Value {
        eventually(|| self.got(200).into_iter().map(|(_, body)| body).find(&wanted))
    }
}
