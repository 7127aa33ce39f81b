//! From the records of version 1 to those of version 2.
//!
//! Each entry lists the fields that carry over. After `with` stand those that version 1 lacked, or
//! had in another form.

use crate::model::Time;
use crate::state::declare::load_fields;
use crate::state::v2::{baselines, evidence, incidents, links, outboxes, slices, sources};
use crate::state::{Load, Rows, v1, v2};

/// `$old` names the older record, for the values after `with`.
macro_rules! migrate_structs {
    (
        |$old:ident|
        $($from:ty => $to:ty { $($field:ident $(as $new:ident)?),* } $(with $with:tt)?;)*
    ) => {$(
        load_fields!(
            ['a] |$old: $from| -> $to, { $($field [$($new)? $field])* } $(with $with)?
        );
    )*};
}

macro_rules! migrate_enums {
    ($($from:ty => $to:ty { $($variant:ident $(($value:ident))?),* })*) => {$(
        impl Load<$from> for $to {
            fn load(old: $from) -> Self {
                type Old = $from;
                match old {
                    $(Old::$variant $(($value))? => Self::$variant $(($value))?),*
                }
            }
        }
    )*};
}

migrate_structs! {
    |old|
    v1::Daemon<'a> => v2::Daemon<'a> { slice, monitor, sources, events, deliveries, epoch };
    v1::Unwritten => outboxes::Unwritten<'_> { first, lines };
    v1::Evidence => baselines::Surprises<'_> { cells as links };
    v1::ScoredLink => baselines::ScoredLink {
        link, start, energy, pair, fan_out, fan_in, in_crowd
    } with {
        direction: links::Direction::External,
        last: old.start,
        idle: None,
        evidence: Vec::new(),
        samples: Vec::new(),
    };
    v1::Cause => baselines::Cause { nats, measure, scale, levels };
    v1::Slicer => slices::Slicer<'_> {
        watermark, open, open_pairs, renumbering, last_number
    } with { names: Vec::new() };
    v1::Pending => slices::Pending<'_> { slice, first, last };
    v1::OpenSlice => slices::OpenSlice<'_> {
        links, further_ports, records, crowded, is_saturated
    } with { samples: Rows::default() };
    v1::Link => links::Link {
        src, dst, allowed, flows, packets, bytes, ports
    } with {
        delay: 0,
        starts: old.flows.ceil() as u32,
        outcomes: Default::default(),
        sent: Default::default(),
        received: Default::default(),
        duration: None,
        locality: Default::default(),
        samples: Default::default(),
    };
    v1::Ports => links::Ports {
        count, first
    } with { protocols: [0; 4], portless: None };
    v1::incidents::Tracker => incidents::Tracker<'_> {
        now, incidents, watched_from
    } with {
        recurring: incidents::RecurringJobs { occurrences: Load::load(old.habits) },
        last_fired: incidents::LastFired { time: old.last_fired.0, count: old.last_fired.1 },
        paused: Rows::default(),
        leads: Default::default(),
    };
    v1::incidents::Moment => incidents::Moment { number, start, end };
    v1::incidents::Incident => incidents::Incident<'_> {
        opening, graph, shape, last_seen, alert, peak_score, activity
    } with {
        allowance: old.allowance.map(|flows| incidents::Size { flows, bytes: None }),
        is_of_conduct: false,
        behaviour: evidence::Behaviour::Change,
        patience: 0,
        flows: Default::default(),
    };
    v1::incidents::Opening => incidents::Opening { score, threshold, scale, w, since, found };
    v1::incidents::Graph => incidents::Graph<'_> {
        edges, host_count, flows, capped, pair, fan_out, fan_in
    } with {
        sources: Rows::Read(old.ends[0].iter().map(|(&host, &energy)| (host, energy)).collect()),
        destinations: Rows::Read(old.ends[1].iter().map(|(&host, &energy)| (host, energy)).collect()),
        direction: links::Direction::External,
        services: Default::default(),
        leading: None,
        kinds: vec![evidence::KindName::own_past()],
    };
    v1::incidents::Edge => incidents::Edge { link, energy, slices };
    v1::incidents::Shape => incidents::Shape { kind, hubs };
    v1::incidents::Occurrence => incidents::Occurrence {
        shape, pairs, since
    } with { size: incidents::Size { flows: old.flows, bytes: None } };
    v1::incidents::History => incidents::History<'_> {
        traffic, until, forgotten
    } with { incidents: Box::new(Load::load(old.incidents)) };
    v1::incidents::Entry => incidents::Entry { alert, fired, resolved };
    v1::incidents::Alert => incidents::Alert {
        id, kind, severity, score, threshold, since, last_seen, summary, direction, hubs,
        host_count, edge_count, flows, capped, edges, names, scale, w, detail
    } with {
        behaviour: evidence::Behaviour::Change,
        services: Vec::new(),
        evidence: vec![evidence::KindName::own_past()],
        owners: Default::default(),
        lists: Vec::new(),
        acknowledged: None,
    };
    v1::incidents::Detail => incidents::Detail {
        picture as graph, hosts, activity, w_until, comparison, filter, allow
    } with { flows: Vec::new(), traffic: Vec::new() };
    v1::incidents::Comparison => incidents::Comparison { measure, observed, usual, seconds };
    v1::incidents::Picture => incidents::GraphSummary { nodes, arrows };
    v1::incidents::Node => incidents::Node { prefix, hosts, hub, name };
    v1::incidents::Arrow => incidents::Arrow { src, dst, pairs, flows };
    v1::sources::Bookmarks => sources::Bookmarks { templates, positions };
    v1::sources::Templates => sources::Templates { domains, entries };
    v1::sources::DomainId => sources::DomainId { exporter, version, number };
    v1::sources::Domain => sources::Domain { templates, rates, started, heard };
    v1::sources::Template => sources::Template { is_options, fields };
    v1::sources::Position => sources::Position {
        place, passed, offsets, date_order
    } with { recent: sources::Written { times: old.recent }, last_messages: Default::default() };
    v1::sources::Place => sources::Place {
        inode, offset, checksum, line, is_in_long_line, modified
    };
}

migrate_enums! {
    v1::Measure => baselines::Measure {
        Flows, Presence, Ports, Packets, Bytes, Strangers, Newcomers, Volume
    }
    v1::incidents::Kind => incidents::Kind { FanOut, FanIn, PairFlood, PortScan, Block }
    v1::incidents::Severity => incidents::Severity { Low, Medium, High }
    v1::incidents::Direction => links::Direction { Internal, Outbound, Inbound, External }
    v1::sources::Sampled => sources::Sampled { Sampler(value), Interface(value), Everything }
    v1::sources::DateOrder => sources::DateOrder { MonthFirst, DayFirst }
}

impl<'a> Load<v1::Monitor<'a>> for v2::Monitor<'a> {
    fn load(old: v1::Monitor<'a>) -> Self {
        let salient = old.detector.salient;
        Self {
            slicer: Load::load(old.slicer),
            dominant_view: old.detector.dominant,
            dominant: old.dominant,
            headlines: Vec::new(),
            salient_view: baselines::SalientView {
                clock: salient.clock,
                last_number: salient.last_number,
                baselines: salient.baselines,
                surprises: Load::load(salient.evidence),
                kinds: Default::default(),
                kinds_since: salient.clock,
                conduct: Default::default(),
                expected: Default::default(),
                cohorts: Default::default(),
                late_links: Default::default(),
                calibration: salient.calibration,
                expanded: salient.expanded,
            },
            tracker: Load::load(salient.tracker),
            history: Load::load(old.history),
            names: Default::default(),
        }
    }
}

impl Load<Time> for i64 {
    fn load(time: Time) -> Self {
        time.unix_micros()
    }
}

#[cfg(feature = "kafka")]
migrate_structs! {
    |old|
    v1::partition::Partition<'a> => v2::Partition<'a> {
        slice, offset, segments
    } with { last_message: None, earlier_offsets: 0 };
    v1::partition::Merger => v2::merger::Merger<'_> {
        width, clock, sensors, analysers, next, renumbering, waiting, links
    } with { samples: 0 };
    v1::partition::Sender => v2::merger::Sender { epoch, reached, moved, last };
    v1::partition::Reading => v2::merger::Reading { sent, clock };
}

#[cfg(feature = "kafka")]
impl Load<Vec<v1::Link>> for v2::merger::Part<'_> {
    fn load(links: Vec<v1::Link>) -> Self {
        Self { links: Load::load(links), samples: Rows::default(), names: Rows::default() }
    }
}
