//! Syslog in the format of RFC 5424, over UDP (RFC 5426), TCP (RFC 6587) or TLS (RFC 5425). The
//! message is the event's JSON.
//!
//! Syslog confirms nothing. So each message has a connection of its own, and counts as delivered
//! when the server closes that in good order. A connection that was kept open could have died
//! unnoticed, and would swallow the next alert.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Ipv4Addr, Ipv6Addr, Shutdown, SocketAddr, TcpStream, ToSocketAddrs, UdpSocket};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{PrivateKeyDer, ServerName};
use rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::model::{machine_name, read_small_file};
use crate::notify::message::{Message, Stage};
use crate::notify::receiver::{Failure, Receiver};
use crate::notify::tls::certificates;
use crate::present::clipped;

const TIMEOUT: Duration = Duration::from_secs(10);
/// How long to wait for a server to close the connection, or for word that a UDP port is closed.
const CLOSE_PATIENCE: Duration = Duration::from_secs(2);
const REFUSAL_PATIENCE: Duration = Duration::from_millis(50);
/// In bytes: what RFC 5426 asks every UDP receiver to take, and a little under rsyslog's default.
const LONGEST_DATAGRAM: usize = 2048;
const LONGEST_FRAME: usize = 8000;
/// Syslog's warning, error and critical, for low, medium and high; and notice, for the rest.
const SEVERITIES: [u8; 3] = [4, 3, 2];
const NOTICE: u8 = 5;
/// The fields that stay in a message that is too long even without its edges.
const ESSENTIAL: [&str; 10] = [
    "event",
    "id",
    "time",
    "severity",
    "kind",
    "behaviour",
    "fault",
    "hubs",
    "segment",
    "truncated",
];
const SHORTENED_SUMMARY: usize = 200;

#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Transport {
    #[default]
    Udp,
    Tcp,
    Tls,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Facility {
    User = 1,
    #[default]
    Daemon = 3,
    Auth = 4,
    Authpriv = 10,
    Local0 = 16,
    Local1,
    Local2,
    Local3,
    Local4,
    Local5,
    Local6,
    Local7,
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(in crate::notify) struct Settings {
    /// A host and a port.
    address: String,
    #[serde(default)]
    transport: Transport,
    #[serde(default)]
    facility: Facility,
    /// The authorities to trust, in place of the public ones.
    ca_file: Option<PathBuf>,
    /// For a server that asks for the client's certificate.
    cert_file: Option<PathBuf>,
    key_file: Option<PathBuf>,
}

impl Settings {
    fn host(&self) -> Result<ServerName<'static>, String> {
        let parts = self.address.rsplit_once(':');
        let host = parts.filter(|(_, port)| port.parse::<u16>().is_ok_and(|port| port > 0));
        host.and_then(|(host, _)| host.trim_matches(['[', ']']).to_owned().try_into().ok())
            .ok_or_else(|| "address: write a host and a port, like logs.example.org:514".to_owned())
    }

    pub(super) fn check(&self) -> Result<(), String> {
        if self.cert_file.is_some() != self.key_file.is_some() {
            Err("cert_file and key_file go together".to_owned())
        } else if self.transport != Transport::Tls
            && (self.ca_file.is_some() || self.key_file.is_some())
        {
            Err("certificates need `transport: tls`".to_owned())
        } else {
            self.host().map(drop)
        }
    }

    fn tls(&self) -> Result<Arc<ClientConfig>, String> {
        let mut roots = RootCertStore::empty();
        match &self.ca_file {
            Some(path) => _ = roots.add_parsable_certificates(certificates("ca_file", path)?),
            None => roots.extend(webpki_roots::TLS_SERVER_ROOTS.iter().cloned()),
        }
        let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
        let builder = ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .map_err(|error| error.to_string())?
            .with_root_certificates(roots);
        let (Some(cert_file), Some(key_file)) = (&self.cert_file, &self.key_file) else {
            return Ok(Arc::new(builder.with_no_client_auth()));
        };
        let complain = |cause: String| format!("key_file: {}: {cause}", key_file.display());
        let pem = read_small_file(key_file).map_err(|error| complain(error.to_string()))?;
        let key = PrivateKeyDer::from_pem_slice(pem.as_bytes())
            .map_err(|_| complain("it holds no unencrypted key in PEM form".to_owned()))?;
        let config = builder.with_client_auth_cert(certificates("cert_file", cert_file)?, key);
        config.map(Arc::new).map_err(|error| complain(error.to_string()))
    }
}

pub(super) fn receiver(settings: &Settings) -> Result<impl Receiver + use<>, String> {
    let tls = (settings.transport == Transport::Tls).then(|| settings.tls()).transpose()?;
    Ok(Syslog { settings: settings.clone(), host: settings.host()?, tls })
}

struct Syslog {
    settings: Settings,
    host: ServerName<'static>,
    tls: Option<Arc<ClientConfig>>,
}

impl Syslog {
    fn format(&self, line: &str) -> Result<String, Failure> {
        let message = Message::parse(line)?;
        let severity = match message.stage() {
            Stage::Active => SEVERITIES[message.rank()],
            _ => NOTICE,
        };
        let priority = 8 * self.settings.facility as u8 + severity;
        let Message { time, event, .. } = &message;
        let process = std::process::id();
        let header =
            format!("<{priority}>1 {time} {} salient {process} {event} - ", machine_name());
        let is_udp = self.settings.transport == Transport::Udp;
        let room = if is_udp { LONGEST_DATAGRAM } else { LONGEST_FRAME } - header.len();
        Ok(header + &fitted(serde_json::from_str(line).map_err(io::Error::from)?, room))
    }

    fn deliver(&self, address: SocketAddr, message: &str) -> io::Result<()> {
        if self.settings.transport == Transport::Udp {
            return send_datagram(address, message);
        }
        let frame = format!("{} {message}", message.len());
        let mut stream = TcpStream::connect_timeout(&address, TIMEOUT)?;
        stream.set_write_timeout(Some(TIMEOUT))?;
        stream.set_read_timeout(Some(TIMEOUT))?;
        let Some(config) = &self.tls else {
            stream.write_all(frame.as_bytes())?;
            stream.shutdown(Shutdown::Write)?;
            stream.set_read_timeout(Some(CLOSE_PATIENCE))?;
            return unless_refused(stream.read(&mut [0]));
        };
        let connection = ClientConnection::new(Arc::clone(config), self.host.clone());
        let mut stream = StreamOwned::new(connection.map_err(io::Error::other)?, stream);
        stream.write_all(frame.as_bytes())?;
        stream.conn.send_close_notify();
        stream.flush()?;
        stream.sock.set_read_timeout(Some(CLOSE_PATIENCE))?;
        unless_refused(stream.read(&mut [0]))
    }
}

fn send_datagram(address: SocketAddr, message: &str) -> io::Result<()> {
    let socket = match address {
        SocketAddr::V4(_) => UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0)),
        SocketAddr::V6(_) => UdpSocket::bind((Ipv6Addr::UNSPECIFIED, 0)),
    }?;
    socket.connect(address)?;
    socket.send(message.as_bytes())?;
    socket.set_read_timeout(Some(REFUSAL_PATIENCE))?;
    unless_refused(socket.recv(&mut [0]))
}

/// A server's silence, or its closing of the connection, is the best answer that there is.
fn unless_refused(answer: io::Result<usize>) -> io::Result<()> {
    use ErrorKind::{Interrupted, TimedOut, UnexpectedEof, WouldBlock};
    match answer {
        Err(error)
            if !matches!(error.kind(), WouldBlock | TimedOut | Interrupted | UnexpectedEof) =>
        {
            Err(error)
        }
        _ => Ok(()),
    }
}

/// The event in at most `room` bytes, and still JSON. Its weakest edges go first.
fn fitted(mut event: Value, room: usize) -> String {
    if let Some(fields) = event.as_object_mut() {
        fields.retain(|name, _| !["text", "w"].contains(&name.as_str()));
    }
    while event.to_string().len() > room {
        event["truncated"] = json!(true);
        match event.get_mut("edges").and_then(Value::as_array_mut) {
            Some(edges) if !edges.is_empty() => edges.truncate(edges.len() * 3 / 4),
            _ => {
                let summary = event["summary"].as_str().unwrap_or_default();
                let summary = clipped(&summary.replace(char::is_control, " "), SHORTENED_SUMMARY);
                if let Some(fields) = event.as_object_mut() {
                    fields.retain(|name, _| ESSENTIAL.contains(&name.as_str()));
                }
                event["summary"] = json!(summary);
                break;
            }
        }
    }
    event.to_string()
}

impl Receiver for Syslog {
    fn describe(&self) -> String {
        format!("the syslog server at {}", self.settings.address)
    }

    fn send(&mut self, line: &str) -> Result<String, Failure> {
        let message = self.format(line)?;
        // No error of the network is final, not even a refused certificate.
        let unavailable = |error: io::Error| Failure::Unavailable(error.to_string());
        let mut outcome = Err(Failure::Unavailable("the name has no address".to_owned()));
        for address in self.settings.address.to_socket_addrs().map_err(unavailable)? {
            outcome = self.deliver(address, &message).map_err(unavailable);
            if outcome.is_ok() {
                break;
            }
        }
        outcome.map(|()| format!("{} bytes were sent; syslog gives no answer", message.len()))
    }
}
