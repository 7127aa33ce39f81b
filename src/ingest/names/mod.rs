//! Learns the names of addresses from the input itself. Nothing is ever looked up.
//!
//! [`packets`] picks out the few packets that can hold a name, and hands them to [`dns`], [`tls`]
//! or [`dhcp`]. [`zeek`] and [`suricata`] take the same facts from rows of logs, and [`json`] tells
//! which of the two wrote a line. All of them give records of sightings, which travel on among the
//! records of flows.

mod dhcp;
mod dns;
mod json;
mod packets;
mod suricata;
mod tls;
mod witness;
mod zeek;

pub(super) use json::{in_other_row, read_json};
pub(super) use packets::PacketNames;
pub(super) use zeek::{ZEEK_FIELDS, ZeekRow};
