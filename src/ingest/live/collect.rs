//! Flow export from one UDP port.

use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::os::fd::AsRawFd;
use std::os::unix::fs::MetadataExt;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};
use socket2::{Domain, Socket, Type};

use super::datagram_buffer::DatagramBuffer;
use super::queue::{BATCH, QueueWriter};
use super::shared::{HOLD, Shared, SourceError};
use super::watermarks::Progress;
use crate::ingest::export::Datagram;
use crate::model::{Period, Record, Time, lock};

/// Datagrams between two looks at the socket.
const DECODED_AT_ONCE: usize = 32;
const BATCHES_BETWEEN: usize = 32;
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

/// The records of some datagrams, and when the first of those arrived.
type Decoded = (Vec<Record>, Time);

/// Decoding and the flow table take about as long as each other, so each has a thread.
pub(super) fn run(
    datagram_buffer: DatagramBuffer,
    writer: &QueueWriter,
    lateness: Period,
    shared: &Shared,
) {
    let (sender, batches) = crossbeam_channel::bounded(BATCHES_BETWEEN);
    std::thread::scope(|scope| {
        scope.spawn(|| connect(batches, writer, lateness, shared));
        decode(datagram_buffer, sender, writer, shared);
    });
}

fn decode(
    mut datagram_buffer: DatagramBuffer,
    batches: Sender<Decoded>,
    writer: &QueueWriter,
    shared: &Shared,
) {
    let (mut checked, mut expected) = (Instant::now(), 0);
    let (mut noticed, mut stopping) = (None::<Instant>, None::<Instant>);
    loop {
        let is_open = stopping.is_none_or(|since| since.elapsed() <= LAST_CALL);
        match is_open.then(|| datagram_buffer.fill(REPORT_EVERY)) {
            Some(Ok(count)) => writer.state.receive(count),
            Some(Err(error)) => {
                writer.state.set_fault(Some(error.to_string()));
                checked = Instant::now();
                std::thread::sleep(REPORT_EVERY);
            }
            None => {}
        }
        let now = datagram_buffer.oldest().unwrap_or_else(Time::now);
        let is_last = stopping.is_some() && datagram_buffer.oldest().is_none();
        if shared.is_stopping() {
            stopping.get_or_insert_with(Instant::now);
        }

        let (mut decoder, mut records) = (lock(&shared.decoder), Vec::with_capacity(expected));
        let revision = decoder.templates.revision;
        let sink = &mut |item| match item {
            Ok(record) => records.push(record),
            Err(error) => shared.tally.note_of(&writer.state, &error),
        };
        for Datagram { exporter, arrival, payload } in
            std::iter::from_fn(|| datagram_buffer.pop()).take(DECODED_AT_ONCE)
        {
            decoder.decode(&Datagram { exporter, arrival, payload: &payload }, sink);
        }
        let is_check_due = checked.elapsed() >= CHECK_EVERY;
        if is_check_due || is_last {
            decoder.expire((!is_last).then_some(now), sink);
        }
        if is_check_due
            && noticed.is_none_or(|at| at.elapsed() >= NOTICE_EVERY)
            && let Some(notice) = decoder.notice()
        {
            tracing::warn!("{notice}");
            noticed = Some(Instant::now());
        }
        shared.has_new_templates.fetch_or(decoder.templates.revision != revision, Relaxed);
        shared.templates.store(decoder.templates.len(), Relaxed);
        shared.waiting_sets.store(decoder.waiting(), Relaxed);
        drop(decoder);

        if is_check_due || is_last {
            writer
                .state
                .kernel_drops
                .fetch_max(kernel_drops(&datagram_buffer.socket).unwrap_or(0), Relaxed);
            writer.state.set_fault(None);
            checked = Instant::now();
        }
        expected = records.len();
        if batches.send((records, now)).is_err() || is_last {
            return;
        }
    }
}

fn connect(batches: Receiver<Decoded>, writer: &QueueWriter, lateness: Period, shared: &Shared) {
    let (mut reported, mut due) = (Instant::now(), Vec::new());
    let progress = |now: Time| Progress::Live(now.minus(HOLD).minus(lateness));
    for (mut records, now) in batches {
        shared.exported.exchange(&mut records, |_| now, Some(now), &mut due);
        if due.len() >= BATCH || reported.elapsed() >= REPORT_EVERY {
            let room = Vec::with_capacity(due.len());
            writer.offer(std::mem::replace(&mut due, room), progress(now));
            reported = Instant::now();
        }
    }
    let now = Time::now();
    shared.exported.exchange(&mut Vec::new(), |_| now, None, &mut due);
    writer.offer(due, progress(now));
}
