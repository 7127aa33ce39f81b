//! What can stand at the end of a flow: an address, or with `--labels` any text.

use std::hash::Hash;
use std::net::IpAddr;

use super::merge::Items;
use super::reader::Reader;
use super::text::parse_endpoint;
use crate::model::{Reason, Record};

const LONGEST_NAME: usize = 1024;

/// What can stand at the end of a flow: an address, or any text.
pub(crate) trait Vertex: Clone + Ord + Hash + std::fmt::Display + Send + 'static {
    const IS_ADDRESS: bool;

    /// The vertex, and the port if one is attached to it.
    fn parse(text: &[u8]) -> Result<(Self, Option<u16>), Reason>;

    fn read(reader: Reader) -> Items<Record<Self>>;
}

impl Vertex for IpAddr {
    const IS_ADDRESS: bool = true;

    fn parse(text: &[u8]) -> Result<(Self, Option<u16>), Reason> {
        parse_endpoint(text).ok_or(Reason::BadAddress)
    }

    fn read(reader: Reader) -> Items<Record> {
        reader.addresses()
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

    fn read(reader: Reader) -> Items<Record<Self>> {
        reader.names()
    }
}
