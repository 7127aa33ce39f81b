//! What the responder did with a connection, from what a log says of it.
//!
//! Some logs have a state in Zeek's words ([`apply_zeek_state`]). The others have counts in each
//! direction and perhaps TCP flags ([`by_traffic`]). Either way, a connection is unanswered only
//! if a reply would have been seen.

use std::net::IpAddr;

use crate::model::protocol::{ACK, FIN, ICMP, ICMP6, PSH, RST, SCTP, SYN, TCP, UDP};
use crate::model::{Count, Outcome, Record, Volume};

/// A TCP packet of up to so many bytes has room for its headers and options, and hardly for data.
pub(super) const BARE_HEADERS: u64 = 80;
/// Where packets are not counted, this is more than a few retried SYNs or their resets.
const FEW_HEADERS: u64 = 4 * BARE_HEADERS;
pub(super) const ECHO_REQUEST: u8 = 8;
pub(super) const ECHO_REQUEST_6: u8 = 128;

/// `None` if the log does not say. No bytes may mean no payload, and so prove nothing.
fn has_traffic(volume: Volume) -> Option<bool> {
    let by_bytes = || volume.bytes.get().filter(|&bytes| bytes > 0).map(|_| true);
    volume.packets.get().map(|packets| packets > 0).or_else(by_bytes)
}

/// Whether a direction of TCP holds more than headers.
fn has_data(volume: Volume) -> bool {
    let headers = volume.packets.get().map_or(FEW_HEADERS, |n| n.saturating_mul(BARE_HEADERS));
    volume.bytes.get().is_some_and(|bytes| bytes > headers)
}

fn is_reset(flags: u8) -> bool {
    flags & (SYN | FIN | RST | PSH) == RST
}

/// Whether a sender of these flags has got beyond asking, and so has had a reply.
fn has_gone_on(flags: u8) -> bool {
    flags & ACK != 0 && flags & (SYN | PSH | FIN) != 0
}

/// Nobody answers in the name of a multicast or broadcast address. Most networks end the latter
/// in 255.
pub(in crate::ingest) fn is_group(address: IpAddr) -> bool {
    address.is_multicast() || matches!(address, IpAddr::V4(address) if address.octets()[3] == 255)
}

fn is_echo_request(record: &Record) -> bool {
    matches!(
        (record.flow.protocol, record.seen.icmp_type),
        (Some(ICMP), Some(ECHO_REQUEST)) | (Some(ICMP6), Some(ECHO_REQUEST_6))
    )
}

/// The outcome that the counts in each direction and the TCP flags show.
pub(in crate::ingest) fn by_traffic(record: &Record) -> Option<Outcome> {
    let Record { flow, seen, .. } = record;
    let is_reply_empty = flow.received.packets.get().or(flow.received.bytes.get())? == 0;
    let has_request = has_traffic(flow.sent) != Some(false);
    let awaits_reply = has_request && !seen.sampled && !is_group(flow.dst);
    match flow.protocol {
        Some(TCP) if is_reply_empty && seen.reply_flags == 0 => {
            let only_asks = seen.tcp_flags & (ACK | RST) == 0 && !has_data(flow.sent);
            // A count of payload alone is zero for a whole handshake too.
            let is_counted = flow.dst_packets().is_some() || seen.tcp_flags != 0;
            (awaits_reply && only_asks && is_counted).then_some(Outcome::Unanswered)
        }
        Some(TCP) => by_tcp_reply(record),
        None if !is_reply_empty => has_data(flow.received).then_some(Outcome::Answered),
        _ if !is_reply_empty => Some(Outcome::Answered),
        protocol => {
            let is_question = matches!(protocol, Some(UDP | SCTP)) || is_echo_request(record);
            (awaits_reply && is_question).then_some(Outcome::Unanswered)
        }
    }
}

/// For a TCP connection whose responder has sent something.
fn by_tcp_reply(Record { flow, seen, .. }: &Record) -> Option<Outcome> {
    if is_reset(seen.reply_flags) {
        // A reset also ends a connection that began before the log.
        let is_asked = has_traffic(flow.sent) != Some(false) && !has_gone_on(seen.tcp_flags);
        return is_asked.then_some(Outcome::Refused);
    }
    // Without flags, a few small replies may as well be resets.
    let is_more_than_resets = seen.reply_flags != 0
        || has_data(flow.received)
        || has_data(flow.sent)
        || flow
            .src_packets()
            .zip(flow.dst_packets())
            .is_some_and(|(sent, got)| sent > got && got > 1);
    is_more_than_resets.then_some(Outcome::Answered)
}

/// A direction that must have had traffic, and shows none, was not seen. It is not empty.
pub(in crate::ingest) fn forget_unseen_direction(Record { flow, seen, .. }: &mut Record) {
    let is_empty = |volume: Volume| volume.packets == Count::of(0);
    if is_empty(flow.sent) && has_traffic(flow.received) == Some(true) {
        flow.sent = Volume::default();
    } else if is_empty(flow.received)
        && flow.protocol == Some(TCP)
        && has_gone_on(seen.tcp_flags)
        && flow.outcome != Some(Outcome::Refused)
    {
        flow.received = Volume::default();
    }
}

/// The outcome as Salient's own output names it.
pub(super) fn by_name(text: &[u8]) -> Option<Outcome> {
    let all = [Outcome::Answered, Outcome::Refused, Outcome::Unanswered];
    all.into_iter().find(|outcome| text.eq_ignore_ascii_case(outcome.name().as_bytes()))
}

/// Whether a firewall's action, such as `deny` or `Dropped`, stopped the connection.
pub(super) fn is_blocked(action: &[u8]) -> bool {
    let begins =
        |word: &&[u8]| action.get(..word.len()).is_some_and(|s| s.eq_ignore_ascii_case(word));
    [&b"reject"[..], b"deny", b"denied", b"drop", b"block"].iter().any(begins)
}

/// Sets the TCP flags from Zeek's `conn_state` and `history`, and returns the outcome that they
/// show. `Err` if the state is none of Zeek's.
pub(super) fn apply_zeek_state(
    record: &mut Record,
    state: &[u8],
    history: &[u8],
) -> Result<Option<Outcome>, OtherState> {
    const OPENED: u8 = SYN | ACK;
    // The flags that a state implies, from the originator and from the responder.
    let (sent, replied) = match state {
        b"SF" => (OPENED | FIN, OPENED | FIN),
        b"S0" => (SYN, 0),
        b"REJ" => (SYN, RST | ACK),
        b"S1" => (OPENED, OPENED),
        b"S2" => (OPENED | FIN, OPENED),
        b"S3" => (OPENED, OPENED | FIN),
        b"RSTO" => (OPENED | RST, OPENED),
        b"RSTR" => (OPENED, OPENED | RST),
        b"RSTOS0" => (SYN | RST, 0),
        b"SH" => (SYN | FIN, 0),
        b"SHR" => (0, OPENED | FIN),
        b"RSTRH" | b"OTH" => (0, 0),
        _ => return Err(OtherState),
    };
    let has_history = !matches!(history, b"" | b"-");
    let Record { flow, seen, .. } = record;
    if flow.protocol.is_none_or(|protocol| protocol == TCP) {
        seen.tcp_flags = if has_history { flags_in(history, b'A') } else { sent };
        seen.reply_flags = if has_history { flags_in(history, b'a') } else { replied };
        if !has_history && has_data(flow.sent) && state != b"S0" {
            seen.tcp_flags |= ACK | PSH;
        }
    }
    let has_reply = has_traffic(flow.received).unwrap_or(seen.reply_flags != 0);
    // A reset with nothing before it neither accepts a connection nor shows that one was asked for.
    let is_lone_reset = match state {
        _ if has_history => is_reset(seen.reply_flags) && seen.reply_flags & ACK == 0,
        b"RSTRH" => flow.dst_packets().is_none_or(|packets| packets < 2),
        _ => false,
    };
    Ok(match state {
        b"REJ" => Some(Outcome::Refused),
        _ if matches!(flow.protocol, Some(ICMP | ICMP6)) && flow.dst_packets().is_some() => {
            by_traffic(record)
        }
        b"SF" | b"S1" | b"S2" | b"S3" | b"RSTO" | b"RSTR" => Some(Outcome::Answered),
        b"S0" => (!has_reply).then_some(Outcome::Unanswered),
        _ if has_reply => (!is_lone_reset).then_some(Outcome::Answered),
        // A FIN mostly follows a handshake, so only a history can show that there was none.
        b"SH" if !has_history => None,
        b"SH" | b"RSTOS0" => (seen.tcp_flags & (SYN | ACK) == SYN).then_some(Outcome::Unanswered),
        _ => None,
    })
}

/// A state that is not one of Zeek's.
pub(super) struct OtherState;

/// The flags that one end sent. A history has capitals for the originator and small letters for
/// the responder; `a` is the letter A in the wanted case.
fn flags_in(history: &[u8], a: u8) -> u8 {
    let flags = history.iter().map(|letter| match letter.wrapping_sub(a).wrapping_add(b'A') {
        b'S' => SYN,
        b'H' => SYN | ACK,
        b'A' => ACK,
        b'D' => ACK | PSH,
        b'F' => FIN,
        b'R' => RST,
        _ => 0,
    });
    flags.fold(0, |all, flag| all | flag)
}
