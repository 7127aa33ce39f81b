//! Stored format, version 1: a link, and what made it surprising.

use std::net::IpAddr;

use serde::Deserialize;

#[derive(Deserialize)]
pub(super) struct Link {
    pub(super) src: IpAddr,
    pub(super) dst: IpAddr,
    pub(super) allowed: bool,
    pub(super) flows: f64,
    pub(super) packets: u64,
    pub(super) bytes: u64,
    pub(super) ports: Ports,
}

#[derive(Deserialize)]
pub(super) struct Ports {
    pub(super) count: u32,
    pub(super) first: [u16; 4],
}

#[derive(Deserialize)]
pub(super) struct Cause {
    pub(super) nats: f32,
    pub(super) measure: Measure,
    pub(super) scale: u8,
    pub(super) levels: [f32; 2],
}

#[derive(Deserialize)]
pub(super) enum Measure {
    Flows,
    Presence,
    Ports,
    Packets,
    Bytes,
    Strangers,
    Newcomers,
    Volume,
}
