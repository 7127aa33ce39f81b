//! Stored format, version 1: the exporters' templates, and positions in logs and topics.

use std::collections::BTreeMap;
use std::net::IpAddr;

use serde::Deserialize;

#[derive(Deserialize)]
pub(super) struct Bookmarks {
    pub(super) templates: Templates,
    pub(super) positions: BTreeMap<String, Position>,
}

#[derive(Deserialize)]
pub(super) struct Templates {
    pub(super) domains: BTreeMap<DomainId, Domain>,
    pub(super) entries: usize,
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Deserialize)]
pub(super) struct DomainId {
    pub(super) exporter: IpAddr,
    pub(super) version: u8,
    pub(super) number: u32,
}

#[derive(Deserialize)]
pub(super) struct Domain {
    pub(super) templates: BTreeMap<u16, Vec<(u16, Template)>>,
    pub(super) rates: BTreeMap<Sampled, u64>,
    pub(super) started: Option<u64>,
    pub(super) heard: i64,
}

#[derive(Deserialize)]
pub(super) struct Template {
    pub(super) is_options: bool,
    pub(super) fields: Vec<(u16, u16)>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Deserialize)]
pub(super) enum Sampled {
    Sampler(u64),
    Interface(u64),
    Everything,
}

#[derive(Deserialize)]
pub(super) struct Position {
    pub(super) place: Place,
    pub(super) passed: Vec<u64>,
    pub(super) recent: Vec<i64>,
    pub(super) offsets: BTreeMap<i32, i64>,
    pub(super) date_order: Option<DateOrder>,
}

#[derive(Deserialize)]
pub(super) struct Place {
    pub(super) inode: u64,
    pub(super) offset: u64,
    pub(super) checksum: u32,
    pub(super) line: u64,
    pub(super) is_in_long_line: bool,
    pub(super) modified: i64,
}

#[derive(Deserialize)]
pub(super) enum DateOrder {
    MonthFirst,
    DayFirst,
}
