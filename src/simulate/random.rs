//! The few distributions that traffic needs, and flows drawn from them.

use std::net::IpAddr;

use super::MINUTE;
use crate::model::{Flow, Time};

pub(super) const TCP: u8 = 6;
pub(super) const UDP: u8 = 17;

/// A port, its protocol, and the typical packets in one connection to it.
#[derive(Clone, Copy)]
pub(super) struct Service(pub(super) u16, pub(super) u8, pub(super) f64);

pub(super) struct Random(fastrand::Rng);

impl Random {
    pub(super) fn new(seed: u64) -> Self {
        Self(fastrand::Rng::with_seed(seed))
    }

    pub(super) fn below(&mut self, limit: u32) -> u32 {
        self.0.u32(..limit)
    }

    pub(super) fn chance(&mut self, probability: f64) -> bool {
        self.0.f64() < probability
    }

    fn exponential(&mut self) -> f64 {
        -(1.0 - self.0.f64()).ln()
    }

    pub(super) fn poisson(&mut self, mean: f64) -> u32 {
        let (mut count, mut elapsed) = (0, self.exponential());
        while elapsed < mean {
            (count, elapsed) = (count + 1, elapsed + self.exponential());
        }
        count
    }

    /// A factor with median 1, whose logarithm has deviation `spread`.
    pub(super) fn log_normal(&mut self, spread: f64) -> f64 {
        let normal =
            (2.0 * self.exponential()).sqrt() * (std::f64::consts::TAU * self.0.f64()).cos();
        (spread * normal).exp()
    }

    /// A rank below `limit`, with odds about inverse to the rank.
    pub(super) fn popular(&mut self, limit: u32) -> u32 {
        (f64::from(limit + 1).powf(self.0.f64()) as u32 - 1).min(limit - 1)
    }

    /// One connection at some moment in the minute from `start`.
    pub(super) fn flow(&mut self, start: Time, src: IpAddr, dst: IpAddr, service: Service) -> Flow {
        let Service(port, protocol, typical_packets) = service;
        let packets = (typical_packets * self.log_normal(0.6)).ceil() as u64;
        let packet_size =
            if typical_packets < 5.0 { self.0.u64(60..120) } else { self.0.u64(300..1200) };
        Flow {
            src_port: Some(self.0.u16(32_768..61_000)),
            dst_port: Some(port),
            protocol: Some(protocol),
            packets: Some(packets),
            bytes: Some(packets * packet_size),
            ..Flow::new(Time::at(start.unix_micros() + self.0.i64(0..MINUTE)), src, dst)
        }
    }
}
