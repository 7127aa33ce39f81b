//! Stored format: the exporters' templates, and how far each log and topic has been read.

use std::collections::BTreeMap;
use std::net::IpAddr;

use crate::ingest::{self, saved};
use crate::state::declare::{choices, records};

records! {
    struct Bookmarks for ingest::Bookmarks {
        templates: Templates,
        /// By the absolute path of each log, and the name of each topic.
        positions: BTreeMap<String, Position>,
    }

    struct Templates for saved::Templates {
        domains: BTreeMap<DomainId, Domain>,
        entries: usize,
    } onto Self::default();

    #[derive(PartialEq, Eq, PartialOrd, Ord)]
    struct DomainId for saved::DomainId {
        exporter: IpAddr,
        version: u8,
        number: u32,
    }

    struct Domain for saved::Domain {
        /// By template id: the exporter's port and its template, newest first.
        templates: BTreeMap<u16, Vec<(u16, Template)>>,
        rates: BTreeMap<Sampled, u64>,
        /// In milliseconds since 1970.
        started: Option<u64>,
        heard: i64,
    }

    struct Template for saved::Template {
        is_options: bool,
        /// The element number and length of each field.
        fields: Vec<(u16, u16)>,
    }

    struct Position for saved::Position {
        place: Place,
        passed: Vec<u64>,
        recent: Written,
        offsets: BTreeMap<i32, i64>,
        date_order: Option<DateOrder>,
        #[serde(default)]
        last_messages: BTreeMap<i32, u32>,
    }

    struct Written for saved::Written {
        times as 0: Vec<i64>,
    }

    struct Place for saved::Place {
        inode: u64,
        offset: u64,
        checksum: u32,
        line: u64,
        is_in_long_line: bool,
        /// In nanoseconds since 1970.
        modified: i64,
    }
}

choices! {
    enum Sampled for saved::Sampled { Sampler(id: u64), Interface(index: u64), Everything }
    enum DateOrder for saved::DateOrder { MonthFirst, DayFirst }
}
