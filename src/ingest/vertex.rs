//! What can stand at the end of a flow: an address, or with `--labels` any text.

use std::hash::Hash;
use std::net::IpAddr;

use super::reader::Reader;
use super::stage::Items;
use crate::model::Record;

pub(crate) trait Vertex: Clone + Ord + Hash + std::fmt::Display + Send + 'static {
    const IS_ADDRESS: bool;

    fn read(reader: Reader) -> Items<Record<Self>>;
}

impl Vertex for IpAddr {
    const IS_ADDRESS: bool = true;

    fn read(reader: Reader) -> Items<Record> {
        reader.addresses()
    }
}

impl Vertex for Box<str> {
    const IS_ADDRESS: bool = false;

    fn read(reader: Reader) -> Items<Record<Self>> {
        reader.names()
    }
}
