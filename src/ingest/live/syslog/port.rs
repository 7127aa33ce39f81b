//! One port, on which messages come as UDP datagrams and over TCP connections.

use std::io::{self, ErrorKind, Read};
use std::net::{IpAddr, SocketAddr, TcpListener, TcpStream, UdpSocket};
use std::os::fd::AsFd;
use std::time::{Duration, Instant};

use nix::poll::{PollFd, PollFlags, poll};
use socket2::Type;

use super::framing::Framer;
use crate::ingest::live::collect::{bound_socket, kernel_drops};
use crate::ingest::live::datagram_buffer::DatagramBuffer;
use crate::ingest::live::shared::SourceError;
use crate::ingest::log::Fault;

/// A further connection takes the place of the one that has been silent longest.
const MAX_CONNECTIONS: usize = 128;
/// The most that is taken at one turn: datagrams, and bytes of one connection.
const DATAGRAMS_AT_ONCE: usize = 1024;
const BYTES_AT_ONCE: usize = 1 << 16;
/// With port 0, the one that UDP gets may be taken for TCP.
const TRIES: usize = 10;

/// Where a port's messages go.
pub(super) trait Receiver {
    /// Returns whether `sender` is allowed, and counts it if not.
    fn admit(&mut self, sender: IpAddr) -> bool;
    fn take(&mut self, sender: IpAddr, message: Result<&[u8], Fault>);
}

pub(in crate::ingest::live) struct Port {
    pub(in crate::ingest::live) address: SocketAddr,
    datagrams: DatagramBuffer,
    listener: TcpListener,
    connections: Vec<Connection>,
    buffer: Vec<u8>,
}

struct Connection {
    stream: TcpStream,
    sender: IpAddr,
    framer: Framer,
    heard: Instant,
}

impl Port {
    pub(in crate::ingest::live) fn open(
        address: SocketAddr,
        buffer_mib: u32,
    ) -> Result<Self, SourceError> {
        let open = || -> io::Result<Self> {
            let socket = UdpSocket::from(bound_socket(address, Type::DGRAM, buffer_mib)?);
            let address = socket.local_addr()?;
            let listener = bound_socket(address, Type::STREAM, buffer_mib)?;
            listener.listen(MAX_CONNECTIONS as i32)?;
            Ok(Self {
                address,
                datagrams: DatagramBuffer::new(socket, (buffer_mib as usize) << 20),
                listener: listener.into(),
                connections: Vec::new(),
                buffer: vec![0; BYTES_AT_ONCE],
            })
        };
        let port = (1..TRIES).fold(open(), |port, _| port.or_else(|_| open()));
        let port = port.map_err(|error| {
            SourceError::Unavailable(format!("cannot take syslog on {address}: {error}"))
        })?;
        tracing::info!("taking syslog over UDP and TCP on {}", port.address);
        Ok(port)
    }

    pub(super) fn kernel_drops(&self) -> u64 {
        kernel_drops(&self.datagrams.socket).unwrap_or(0)
    }

    /// Waits up to `patience` for anything to come, and returns whether it has. Connections are
    /// left to wait unless `has_room`.
    pub(super) fn receive(
        &mut self,
        patience: Duration,
        has_room: bool,
        receiver: &mut impl Receiver,
    ) -> io::Result<bool> {
        let has_backlog = self.datagrams.oldest().is_some();
        let own = [self.datagrams.socket.as_fd(), self.listener.as_fd()];
        let streams = self.connections.iter().filter(|_| has_room).map(|one| one.stream.as_fd());
        let mut sockets = Vec::from_iter(
            own.into_iter().chain(streams).map(|socket| PollFd::new(socket, PollFlags::POLLIN)),
        );
        // A signal may end the wait early, which does no harm.
        _ = poll(&mut sockets, if has_backlog { 0 } else { patience.as_millis() as u16 });
        let ready = Vec::from_iter(sockets.iter().map(|socket| socket.any() != Some(false)));
        let [has_datagrams, has_callers, ref streams @ ..] = ready[..] else { return Ok(false) };

        // From the back, so that closing one does not move those still to be read.
        for index in (0..streams.len()).rev().filter(|&index| streams[index]) {
            self.read_connection(index, receiver);
        }
        if has_datagrams {
            self.datagrams.fill(Duration::ZERO)?;
        }
        for datagram in std::iter::from_fn(|| self.datagrams.pop()).take(DATAGRAMS_AT_ONCE) {
            let sender = datagram.exporter.ip();
            if receiver.admit(sender) {
                receiver.take(sender, Ok(&datagram.payload));
            }
        }
        if has_callers {
            self.accept(receiver)?;
        }
        Ok(has_backlog || ready.contains(&true))
    }

    fn read_connection(&mut self, index: usize, receiver: &mut impl Receiver) {
        let sender = self.connections[index].sender;
        // The allow list may have changed since it was accepted.
        if !receiver.admit(sender) {
            self.connections.swap_remove(index);
        } else if !self.connections[index]
            .read(&mut self.buffer, &mut |message| receiver.take(sender, message))
        {
            self.close(index, receiver);
        }
    }

    fn accept(&mut self, receiver: &mut impl Receiver) -> io::Result<()> {
        for _ in 0..MAX_CONNECTIONS {
            let (stream, sender) = match self.listener.accept() {
                Ok((stream, sender)) => (stream, sender.ip().to_canonical()),
                Err(error)
                    if is_passing(&error) || error.kind() == ErrorKind::ConnectionAborted =>
                {
                    break;
                }
                Err(error) => return Err(error),
            };
            if !receiver.admit(sender) {
                continue;
            }
            if self.connections.len() >= MAX_CONNECTIONS
                && let Some(quietest) =
                    (0..self.connections.len()).min_by_key(|&index| self.connections[index].heard)
            {
                self.close(quietest, receiver);
            }
            stream.set_nonblocking(true)?;
            self.connections.push(Connection {
                stream,
                sender,
                framer: Framer::default(),
                heard: Instant::now(),
            });
        }
        Ok(())
    }

    fn close(&mut self, index: usize, receiver: &mut impl Receiver) {
        let Connection { sender, framer, .. } = self.connections.swap_remove(index);
        framer.finish(&mut |message| receiver.take(sender, message));
    }
}

impl Connection {
    /// Returns whether it is still open.
    fn read(&mut self, buffer: &mut [u8], take: &mut impl FnMut(Result<&[u8], Fault>)) -> bool {
        match self.stream.read(buffer) {
            Ok(length) => {
                self.heard = Instant::now();
                self.framer.feed(&buffer[..length], take);
                length > 0
            }
            Err(error) => is_passing(&error),
        }
    }
}

fn is_passing(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}
