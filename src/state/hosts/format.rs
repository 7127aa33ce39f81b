//! Stored format: the values of the host database, version 1.
//!
//! The hosts of an hour are sorted by address and cut into *blocks*. A block is a list of addresses,
//! each with its encoded record, compressed with a checksum. Records are encoded with postcard, so
//! any change to one needs a new version.

use std::io;
use std::net::IpAddr;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::model;
use crate::state::declare::records;
use crate::state::{Load, Save};

pub(super) const VERSION: u32 = 1;
/// A block ends once it has this many bytes before compression.
const BLOCK_BYTES: usize = 24 << 10;
/// No block is larger than this, since a record holds only so many peers, services and minutes.
const LARGEST_BLOCK: usize = 4 * BLOCK_BYTES;

records! {
    struct HostHour for model::HostHour {
        first: i64,
        last: i64,
        outgoing: Traffic,
        incoming: Traffic,
    }

    struct Traffic for model::Traffic {
        total: Usage,
        peers: Vec<PeerUsage>,
        services: Vec<ServiceUsage>,
        minutes: Vec<MinuteUsage>,
    }

    struct Usage for model::Usage {
        flows: f64,
        failed: Option<u64>,
        bytes: Option<u64>,
        sent: Option<u64>,
        received: Option<u64>,
    }

    struct PeerUsage for model::PeerUsage {
        address: IpAddr,
        ports: Ports,
        usage: Usage,
    }

    struct Ports for model::Ports {
        count: u32,
        first: [u16; 4],
        protocols: [u8; 4],
        portless: Option<u8>,
    }

    struct ServiceUsage for model::ServiceUsage {
        service: Service,
        usage: Usage,
    }

    struct Service for model::Service {
        protocol: Option<u8>,
        port: Option<u16>,
    }

    struct MinuteUsage for model::MinuteUsage {
        minute: u8,
        flows: f32,
        bytes: u64,
    }

    struct Talker for model::Talker {
        address: IpAddr,
        usage: Usage,
    }
}

pub(super) struct Block {
    pub(super) first: IpAddr,
    pub(super) packed: Vec<u8>,
}

fn invalid(cause: impl ToString) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause.to_string())
}

fn encode(record: &impl Serialize) -> io::Result<Vec<u8>> {
    postcard::to_stdvec(record).map_err(io::Error::other)
}

fn decode<R: DeserializeOwned, W: Load<R>>(bytes: &[u8]) -> io::Result<W> {
    postcard::from_bytes(bytes).map(W::load).map_err(invalid)
}

/// `hosts` must be sorted by address.
pub(super) fn pack(hosts: &[(IpAddr, &model::HostHour)]) -> io::Result<Vec<Block>> {
    let mut compressor = zstd::bulk::Compressor::new(1)?;
    compressor.include_checksum(true)?;
    let mut blocks = Vec::new();
    let mut rows: Vec<(IpAddr, Vec<u8>)> = Vec::new();
    let mut size = 0;
    for (position, &(address, host)) in hosts.iter().enumerate() {
        let record = encode(&HostHour::save(host))?;
        size += record.len();
        rows.push((address, record));
        if size >= BLOCK_BYTES || position + 1 == hosts.len() {
            blocks.push(Block { first: rows[0].0, packed: compressor.compress(&encode(&rows)?)? });
            rows.clear();
            size = 0;
        }
    }
    Ok(blocks)
}

/// Hands to `take` the hosts of a block that are `wanted`. The others are not decoded.
pub(super) fn unpack(
    packed: &[u8],
    wanted: impl Fn(IpAddr) -> bool,
    mut take: impl FnMut(IpAddr, model::HostHour),
) -> io::Result<()> {
    let bytes = zstd::bulk::decompress(packed, LARGEST_BLOCK).map_err(invalid)?;
    let rows: Vec<(IpAddr, &[u8])> = postcard::from_bytes(&bytes).map_err(invalid)?;
    for (address, record) in rows.into_iter().filter(|&(address, _)| wanted(address)) {
        take(address, decode::<HostHour, _>(record)?);
    }
    Ok(())
}

pub(super) fn encode_talkers(talkers: &[model::Talker]) -> io::Result<Vec<u8>> {
    encode(&talkers.iter().map(Talker::save).collect::<Vec<_>>())
}

pub(super) fn decode_talkers(bytes: &[u8]) -> io::Result<Vec<model::Talker>> {
    decode::<Vec<Talker>, _>(bytes)
}
