//! Stored format, version 1: an analyser's checkpoint of one partition.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::{Link, Monitor};
use crate::kafka::Name;

#[derive(Deserialize)]
pub(crate) struct Partition<'a> {
    pub(super) slice: i64,
    pub(super) offset: i64,
    pub(super) segments: BTreeMap<Name, (Merger, Monitor<'a>)>,
}

#[derive(Deserialize)]
pub(super) struct Merger {
    pub(super) width: i64,
    pub(super) clock: i64,
    pub(super) sensors: BTreeMap<Name, Sender>,
    pub(super) analysers: Reading,
    pub(super) next: Option<i64>,
    pub(super) renumbering: i64,
    pub(super) waiting: BTreeMap<i64, BTreeMap<(Name, u32), Vec<Link>>>,
    pub(super) links: usize,
}

#[derive(Deserialize)]
pub(super) struct Sender {
    pub(super) epoch: i64,
    pub(super) reached: Option<i64>,
    pub(super) moved: i64,
    pub(super) last: Reading,
}

#[derive(Deserialize)]
pub(super) struct Reading {
    pub(super) sent: i64,
    pub(super) clock: i64,
}
