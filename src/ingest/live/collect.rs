//! Flow export from one UDP port.

use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::os::fd::AsRawFd;
use std::os::unix::fs::MetadataExt;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use socket2::{Domain, Socket, Type};

use super::frontier::Progress;
use super::outlet::{BATCH, Outlet};
use super::{HOLD, Shared, SourceError, lock};
use crate::ingest::export::Datagram;
use crate::ingest::time::{Period, Time};

const REPORT_EVERY: Duration = Duration::from_millis(100);
const CHECK_EVERY: Duration = Duration::from_secs(1);
/// How often the operator is told of data that waits for its template.
const NOTICE_EVERY: Duration = Duration::from_secs(600);
/// At a stop, a sender that never pauses is read no longer than this.
const LAST_CALL: Duration = Duration::from_secs(2);

pub(super) fn bind(address: SocketAddr, buffer_mib: u32) -> Result<UdpSocket, SourceError> {
    let open = |address: SocketAddr| -> io::Result<UdpSocket> {
        let socket = Socket::new(Domain::for_address(address), Type::DGRAM, None)?;
        if address.is_ipv6() {
            socket.set_only_v6(false)?;
        }
        // The system may grant less, which shows in the count of drops if it matters.
        let _ = socket.set_recv_buffer_size((buffer_mib << 20) as usize);
        socket.set_read_timeout(Some(REPORT_EVERY))?;
        socket.bind(&address.into())?;
        Ok(socket.into())
    };
    let socket = open(address).or_else(|error| match error.kind() {
        ErrorKind::AddrInUse | ErrorKind::PermissionDenied => Err(error),
        // The machine may have no IPv6.
        _ if address.ip().is_unspecified() => open((Ipv4Addr::UNSPECIFIED, address.port()).into()),
        _ => Err(error),
    });
    let socket = socket.map_err(|error| {
        SourceError::Unavailable(format!("cannot collect on {address}: {error}"))
    })?;
    tracing::info!("collecting flow export on udp://{}", socket.local_addr().unwrap_or(address));
    Ok(socket)
}

/// Linux's count of the datagrams that it had no room for.
fn kernel_drops(socket: &UdpSocket) -> Option<u64> {
    let inode =
        std::fs::metadata(format!("/proc/self/fd/{}", socket.as_raw_fd())).ok()?.ino().to_string();
    let table = if socket.local_addr().ok()?.is_ipv6() { "udp6" } else { "udp" };
    let sockets = std::fs::read_to_string(format!("/proc/self/net/{table}")).ok()?;
    let row = sockets.lines().find(|row| row.split_whitespace().nth(9) == Some(&inode))?;
    row.split_whitespace().last()?.parse().ok()
}

pub(super) fn run(socket: &UdpSocket, outlet: &Outlet, lateness: Period, shared: &Shared) {
    let (mut buffer, mut due) = (vec![0; 1 << 16], Vec::new());
    let (mut reported, mut checked) = (Instant::now(), Instant::now());
    let (mut noticed, mut stopping) = (None::<Instant>, None::<Instant>);
    loop {
        let received = socket.recv_from(&mut buffer);
        let now = Time::now();
        let is_last =
            stopping.is_some_and(|since| received.is_err() || since.elapsed() > LAST_CALL);
        if shared.is_stopping() {
            stopping.get_or_insert_with(Instant::now);
        }

        let mut exports = lock(&shared.exports);
        let (decoder, table) = &mut *exports;
        let revision = decoder.templates.revision;
        let sink = &mut |item| match item {
            Ok(record) => table.push(record, now),
            Err(error) => shared.tally.note(&error),
        };
        match received {
            Ok((length, sender)) => {
                outlet.state.receive(1);
                let exporter = SocketAddr::new(sender.ip().to_canonical(), sender.port());
                decoder.decode(
                    &Datagram { exporter, arrival: Some(now), payload: &buffer[..length] },
                    sink,
                );
            }
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted
                ) => {}
            Err(ref error) => {
                outlet.state.set_fault(Some(error.to_string()));
                checked = Instant::now();
                std::thread::sleep(REPORT_EVERY);
            }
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
        shared.release(table, 1, (!is_last).then_some(now), &mut due);
        drop(exports);

        if is_last || due.len() >= BATCH || reported.elapsed() >= REPORT_EVERY {
            outlet.offer(std::mem::take(&mut due), Progress::Live(now.minus(HOLD).minus(lateness)));
            reported = Instant::now();
        }
        if is_check_due || is_last {
            outlet.state.kernel_drops.fetch_max(kernel_drops(socket).unwrap_or(0), Relaxed);
            outlet.state.set_fault(None);
            checked = Instant::now();
        }
        if is_last {
            return;
        }
    }
}
