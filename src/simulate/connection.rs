//! Simulated connections, with an outcome, a duration, and traffic in each direction.

use std::net::IpAddr;

use super::random::Random;
use crate::model::protocol::{TCP, UDP};
use crate::model::{Count, Flow, Outcome, Time, Volume};

/// In bytes, and in bytes a microsecond.
const FULL_PACKET: u64 = 1400;
const SPEED: u64 = 5;

/// A service, and the packets of a typical connection to it.
#[derive(Clone, Copy)]
pub(super) struct Use {
    protocol: u8,
    port: u16,
    packets: f64,
}

pub(super) const fn tcp(port: u16, packets: f64) -> Use {
    Use { protocol: TCP, port, packets }
}

pub(super) const fn udp(port: u16, packets: f64) -> Use {
    Use { protocol: UDP, port, packets }
}

/// The packets and bytes of one direction.
#[derive(Clone, Copy)]
struct Way {
    packets: u64,
    bytes: u64,
}

fn with_traffic(flow: Flow, sent: Way, received: Way) -> Flow {
    let volume = |way: Way| Volume { packets: Count::of(way.packets), bytes: Count::of(way.bytes) };
    let bytes = sent.bytes + received.bytes;
    Flow {
        packets: Some(sent.packets + received.packets),
        bytes: Some(bytes),
        outcome: Some(if received.packets > 0 { Outcome::Answered } else { Outcome::Unanswered }),
        duration: Count::of(if received.packets > 0 { 20_000 + bytes / SPEED } else { 0 }),
        sent: volume(sent),
        received: volume(received),
        ..flow
    }
}

impl Use {
    /// An ordinary connection at some moment in the minute from `start`. Most of it comes back.
    pub(super) fn flow(self, random: &mut Random, start: Time, src: IpAddr, dst: IpAddr) -> Flow {
        let packets = (self.packets * random.log_normal(0.6)).ceil() as u64;
        let packets = packets.max(if self.protocol == TCP { 4 } else { 2 });
        let bytes = packets * random.within(if self.packets < 5.0 { 60..120 } else { 300..1200 });
        let src_port = Some(random.client_port());
        let flow = Flow { src_port, ..self.between(random.moment(start), src, dst) };
        let sent = Way { packets: packets / 2, bytes: (packets / 2 * 60).max(bytes / 8) };
        with_traffic(flow, sent, Way { packets: packets - sent.packets, bytes: bytes - sent.bytes })
    }

    /// The same, but nothing comes back. Unless it is a flood, it is one packet or two.
    pub(super) fn unanswered(
        self,
        random: &mut Random,
        start: Time,
        src: IpAddr,
        dst: IpAddr,
    ) -> Flow {
        let flow = self.flow(random, start, src, dst);
        let sent = match (flow.packets, flow.bytes) {
            (Some(packets), Some(bytes)) if self.packets > 1000.0 => Way { packets, bytes },
            _ => {
                let packets = 1 + u64::from(flow.src_port.unwrap_or(0) % 2);
                Way { packets, bytes: 60 * packets }
            }
        };
        with_traffic(flow, sent, Way { packets: 0, bytes: 0 })
    }

    /// A connection at `time` in which so many bytes are sent and received.
    pub(super) fn exchange(
        self,
        random: &mut Random,
        time: Time,
        [src, dst]: [IpAddr; 2],
        bytes: [f64; 2],
    ) -> Flow {
        let handshake = if self.protocol == TCP { 4 } else { 1 };
        let [sent, received] = bytes.map(|bytes| Way {
            packets: handshake + bytes as u64 / FULL_PACKET,
            bytes: bytes as u64,
        });
        with_traffic(
            Flow { src_port: Some(random.client_port()), ..self.between(time, src, dst) },
            sent,
            received,
        )
    }

    fn between(self, time: Time, src: IpAddr, dst: IpAddr) -> Flow {
        Flow {
            dst_port: Some(self.port),
            protocol: Some(self.protocol),
            ..Flow::new(time, src, dst)
        }
    }
}
