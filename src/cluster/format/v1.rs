//! Stored format: a link in version 1 of a sensor's message. The records never change.

use std::net::IpAddr;

use serde::Deserialize;

use super::v2;

pub(in crate::cluster) const VERSION: u8 = 1;

#[derive(Deserialize)]
pub(in crate::cluster) struct Link {
    src: IpAddr,
    dst: IpAddr,
    allowed: bool,
    flows: f64,
    packets: u64,
    bytes: u64,
    port_count: u32,
    first_ports: [u16; 4],
}

/// Every flow counts as a start, and what version 1 did not tell is unknown.
impl From<Link> for v2::Link {
    fn from(old: Link) -> Self {
        let sums = v2::Sums {
            flows: old.flows,
            packets: old.packets,
            bytes: old.bytes,
            port_count: old.port_count,
            first_ports: old.first_ports,
            starts: old.flows.ceil() as u32,
            ..v2::Sums::default()
        };
        Self {
            src: old.src,
            dst: old.dst,
            allowed: old.allowed,
            delay: 0,
            is_src_inside: None,
            is_dst_inside: None,
            sums: Some(sums),
            samples: Vec::new(),
        }
    }
}
