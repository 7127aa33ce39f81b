//! The record that every source yields.

use std::hash::Hash;
use std::net::IpAddr;
use std::sync::Arc;

use super::error::Reason;
use super::text::parse_endpoint;
use super::time::Time;

const LONGEST_NAME: usize = 1024;

/// One connection, from the host that began it. `H` is what names a host.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Flow<H = IpAddr> {
    /// When it began.
    pub time: Time,
    /// The initiator.
    pub src: H,
    /// The responder.
    pub dst: H,
    /// The initiator's port.
    pub src_port: Option<u16>,
    /// The responder's port.
    pub dst_port: Option<u16>,
    /// The IP protocol number.
    pub protocol: Option<u8>,
    /// Packets in both directions.
    pub packets: Option<u64>,
    /// Bytes in both directions.
    pub bytes: Option<u64>,
    /// How many connections the record stands for: 1, unless the input has a `weight` column.
    pub weight: f64,
}

impl<H> Flow<H> {
    pub(crate) fn new(time: Time, src: H, dst: H) -> Self {
        Self {
            time,
            src,
            dst,
            src_port: None,
            dst_port: None,
            protocol: None,
            packets: None,
            bytes: None,
            weight: 1.0,
        }
    }
}

/// A flow and what the input says of it. Detection is handed the flow alone.
#[derive(Debug, Clone)]
pub(crate) struct Record<H = IpAddr> {
    pub(crate) flow: Flow<H>,
    /// The label column, if the reader was asked to keep it.
    pub(crate) label: Option<Arc<str>>,
}

/// What can stand at the end of a flow: an address, or any text.
pub(crate) trait Vertex: Clone + Ord + Hash + std::fmt::Display + Send + 'static {
    const IS_ADDRESS: bool;

    /// The vertex, and the port if one is attached to it.
    fn parse(text: &[u8]) -> Result<(Self, Option<u16>), Reason>;
}

impl Vertex for IpAddr {
    const IS_ADDRESS: bool = true;

    fn parse(text: &[u8]) -> Result<(Self, Option<u16>), Reason> {
        parse_endpoint(text).ok_or(Reason::BadAddress)
    }
}

impl Vertex for Box<str> {
    const IS_ADDRESS: bool = false;

    fn parse(text: &[u8]) -> Result<(Self, Option<u16>), Reason> {
        match std::str::from_utf8(text) {
            Ok(name) if name.len() <= LONGEST_NAME => Ok((name.into(), None)),
            _ => Err(Reason::BadName),
        }
    }
}
