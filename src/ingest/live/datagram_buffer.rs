//! Datagrams on their way from a socket to the decoder. Most systems grant a socket only a small
//! buffer, so it is emptied into this larger one at every turn.

use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::net::{SocketAddr, UdpSocket};
use std::os::fd::AsFd;
use std::time::Duration;

use nix::poll::{PollFd, PollFlags, poll};

use crate::ingest::export::Datagram;
use crate::model::Time;

/// What keeping a datagram costs besides its bytes.
const OVERHEAD: usize = 96;
/// The most that are taken at one turn.
const AT_ONCE: usize = 1024;
/// Once a datagram has come, others get this long to join it, which spares a wake-up for each.
const GATHER: Duration = Duration::from_micros(200);

pub(super) struct DatagramBuffer {
    /// It does not block.
    pub(super) socket: UdpSocket,
    buffer: Vec<u8>,
    waiting: VecDeque<Datagram<Box<[u8]>>>,
    bytes: usize,
    limit: usize,
}

impl DatagramBuffer {
    pub(super) fn new(socket: UdpSocket, limit: usize) -> Self {
        Self { socket, buffer: vec![0; 1 << 16], waiting: VecDeque::new(), bytes: 0, limit }
    }

    /// Returns how many came. With none in hand, it waits up to `patience` for one.
    pub(super) fn fill(&mut self, patience: Duration) -> io::Result<usize> {
        if self.waiting.is_empty() {
            self.waiting.shrink_to(AT_ONCE);
            // A signal may end the wait early, which does no harm.
            let _ = poll(
                &mut [PollFd::new(self.socket.as_fd(), PollFlags::POLLIN)],
                patience.as_millis() as u16,
            );
            std::thread::sleep(GATHER);
        }
        let (before, arrival) = (self.waiting.len(), Some(Time::now()));
        while self.bytes < self.limit && self.waiting.len() < before + AT_ONCE {
            match self.socket.recv_from(&mut self.buffer) {
                Ok((length, sender)) => {
                    let exporter = SocketAddr::new(sender.ip().to_canonical(), sender.port());
                    self.waiting.push_back(Datagram {
                        exporter,
                        arrival,
                        payload: self.buffer[..length].into(),
                    });
                    self.bytes += length + OVERHEAD;
                }
                Err(error)
                    if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) =>
                {
                    break;
                }
                Err(error) => return Err(error),
            }
        }
        Ok(self.waiting.len() - before)
    }

    pub(super) fn pop(&mut self) -> Option<Datagram<Box<[u8]>>> {
        self.waiting.pop_front().inspect(|datagram| self.bytes -= datagram.payload.len() + OVERHEAD)
    }

    /// When the first that still waits arrived.
    pub(super) fn oldest(&self) -> Option<Time> {
        self.waiting.front()?.arrival
    }
}
