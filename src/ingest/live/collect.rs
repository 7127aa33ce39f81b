//! Flow export from one UDP port.

use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::os::fd::AsRawFd;
use std::os::unix::fs::MetadataExt;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, SendTimeoutError, Sender};
use socket2::{Domain, Socket, Type};

use super::datagram_buffer::DatagramBuffer;
use super::queue::{BATCH, QueueWriter};
use super::shared::{HOLD, Shared, SourceError};
use super::watermarks::Progress;
use crate::ingest::error::InputError;
use crate::ingest::export::Datagram;
use crate::model::{Period, Record, Time, lock};

/// The datagrams in a batch between the two threads, and the batches that may wait there.
const PASSED_AT_ONCE: usize = 64;
const BATCHES_BETWEEN: usize = 4;
/// The records that go through the flow table together: few enough to stay in the cache.
const JOINED_AT_ONCE: usize = 512;
/// The longest that the socket is left alone while the other thread is busy.
const LONGEST_WAIT: Duration = Duration::from_micros(300);
const REPORT_EVERY: Duration = Duration::from_millis(100);
const CHECK_EVERY: Duration = Duration::from_secs(1);
/// How often the operator is told of data that waits for its template.
const NOTICE_EVERY: Duration = Duration::from_secs(600);
/// At a stop, a sender that never pauses is read no longer than this.
const LAST_CALL: Duration = Duration::from_secs(2);

/// A socket that does not block, for UDP or for TCP.
pub(super) fn bound_socket(address: SocketAddr, kind: Type, buffer_mib: u32) -> io::Result<Socket> {
    let open = |address: SocketAddr| -> io::Result<Socket> {
        let socket = Socket::new(Domain::for_address(address), kind, None)?;
        if address.is_ipv6() {
            socket.set_only_v6(false)?;
        }
        if kind == Type::STREAM {
            // A restart need not wait for the old connections to time out.
            socket.set_reuse_address(true)?;
        } else {
            // The system may grant less, which shows in the count of drops if it matters.
            let _ = socket.set_recv_buffer_size((buffer_mib << 20) as usize);
        }
        socket.set_nonblocking(true)?;
        socket.bind(&address.into())?;
        Ok(socket)
    };
    open(address).or_else(|error| match error.kind() {
        ErrorKind::AddrInUse | ErrorKind::PermissionDenied => Err(error),
        // The machine may have no IPv6.
        _ if address.ip().is_unspecified() => open((Ipv4Addr::UNSPECIFIED, address.port()).into()),
        _ => Err(error),
    })
}

pub(super) fn bind(address: SocketAddr, buffer_mib: u32) -> Result<UdpSocket, SourceError> {
    let socket = bound_socket(address, Type::DGRAM, buffer_mib).map(UdpSocket::from);
    let socket = socket.map_err(|error| {
        SourceError::Unavailable(format!("cannot collect on {address}: {error}"))
    })?;
    tracing::info!("collecting flow export on udp://{}", socket.local_addr().unwrap_or(address));
    Ok(socket)
}

/// Linux's count of the datagrams that it had no room for.
pub(super) fn kernel_drops(socket: &UdpSocket) -> Option<u64> {
    let inode =
        std::fs::metadata(format!("/proc/self/fd/{}", socket.as_raw_fd())).ok()?.ino().to_string();
    let table = if socket.local_addr().ok()?.is_ipv6() { "udp6" } else { "udp" };
    let sockets = std::fs::read_to_string(format!("/proc/self/net/{table}")).ok()?;
    let row = sockets.lines().find(|row| row.split_whitespace().nth(9) == Some(&inode))?;
    row.split_whitespace().last()?.parse().ok()
}

/// Some datagrams, or none as a sign that time has passed.
struct Received {
    datagrams: Vec<Datagram<Box<[u8]>>>,
    /// When the first of them arrived.
    now: Time,
}

/// One thread only empties the socket, so that it is seldom kept waiting. Another makes
/// connections of the datagrams, a few at a time, so that their records stay in its cache.
pub(super) fn run(
    datagram_buffer: DatagramBuffer,
    writer: &QueueWriter,
    lateness: Period,
    shared: &Shared,
) {
    let (sender, batches) = crossbeam_channel::bounded(BATCHES_BETWEEN);
    std::thread::scope(|scope| {
        scope.spawn(|| connect(batches, writer, lateness, shared));
        receive(datagram_buffer, sender, writer, shared);
    });
}

fn receive(
    mut datagram_buffer: DatagramBuffer,
    batches: Sender<Received>,
    writer: &QueueWriter,
    shared: &Shared,
) {
    let (mut checked, mut stopping) = (Instant::now(), None::<Instant>);
    let mut unsent = None;
    loop {
        let is_open = stopping.is_none_or(|since| since.elapsed() <= LAST_CALL);
        let patience = if unsent.is_some() { Duration::ZERO } else { REPORT_EVERY };
        match is_open.then(|| datagram_buffer.fill(patience)) {
            Some(Ok(count)) => writer.state.receive(count),
            Some(Err(error)) => {
                writer.state.set_fault(Some(error.to_string()));
                checked = Instant::now();
                std::thread::sleep(REPORT_EVERY);
            }
            None => {}
        }
        let is_last = stopping.is_some() && unsent.is_none() && datagram_buffer.oldest().is_none();
        if shared.is_stopping() {
            stopping.get_or_insert_with(Instant::now);
        }
        if checked.elapsed() >= CHECK_EVERY || is_last {
            let drops = kernel_drops(&datagram_buffer.socket).unwrap_or(0);
            writer.state.kernel_drops.fetch_max(drops, Relaxed);
            writer.state.set_fault(None);
            checked = Instant::now();
        }
        if is_last {
            return;
        }
        let batch = unsent.take().unwrap_or_else(|| Received {
            now: datagram_buffer.oldest().unwrap_or_else(Time::now),
            datagrams: std::iter::from_fn(|| datagram_buffer.pop()).take(PASSED_AT_ONCE).collect(),
        });
        match batches.send_timeout(batch, LONGEST_WAIT) {
            Ok(()) => {}
            Err(SendTimeoutError::Timeout(batch)) => unsent = Some(batch),
            Err(SendTimeoutError::Disconnected(_)) => return,
        }
    }
}

fn connect(batches: Receiver<Received>, writer: &QueueWriter, lateness: Period, shared: &Shared) {
    let (mut reported, mut checked, mut noticed) =
        (Instant::now(), Instant::now(), None::<Instant>);
    let (mut records, mut due) = (Vec::new(), Vec::new());
    let progress = |now: Time| Progress::Live(now.minus(HOLD).minus(lateness));
    for Received { datagrams, now } in batches {
        let mut decoder = lock(&shared.decoder);
        let revision = decoder.templates.revision;
        for Datagram { exporter, arrival, payload } in datagrams {
            let datagram = Datagram { exporter, arrival, payload: &*payload };
            decoder.decode(&datagram, &mut sink(&mut records, writer, shared));
            if records.len() >= JOINED_AT_ONCE {
                shared.exported.exchange(&mut records, |_| now, Some(now), &mut due);
            }
        }
        if checked.elapsed() >= CHECK_EVERY {
            checked = Instant::now();
            decoder.expire(Some(now), &mut sink(&mut records, writer, shared));
            if noticed.is_none_or(|at| at.elapsed() >= NOTICE_EVERY)
                && let Some(notice) = decoder.notice()
            {
                tracing::warn!("{notice}");
                noticed = Some(Instant::now());
            }
        }
        shared.has_new_templates.fetch_or(decoder.templates.revision != revision, Relaxed);
        shared.templates.store(decoder.templates.len(), Relaxed);
        shared.waiting_sets.store(decoder.waiting(), Relaxed);
        drop(decoder);

        shared.exported.exchange(&mut records, |_| now, Some(now), &mut due);
        if due.len() >= BATCH || reported.elapsed() >= REPORT_EVERY {
            let room = Vec::with_capacity(due.len() + due.len() / 8);
            writer.offer(std::mem::replace(&mut due, room), progress(now));
            reported = Instant::now();
        }
    }
    let (now, mut decoder) = (Time::now(), lock(&shared.decoder));
    decoder.expire(None, &mut sink(&mut records, writer, shared));
    shared.waiting_sets.store(decoder.waiting(), Relaxed);
    shared.exported.exchange(&mut records, |_| now, None, &mut due);
    writer.offer(due, progress(now));
}

/// Keeps what the decoder makes, and counts what it could not.
fn sink(
    records: &mut Vec<Record>,
    writer: &QueueWriter,
    shared: &Shared,
) -> impl FnMut(Result<Record, InputError>) {
    |item| match item {
        Ok(record) => records.push(record),
        Err(error) => shared.tally.note_of(&writer.state, &error),
    }
}
