//! The types that the other folders pass to each other. It imports none of them.
//!
//! A [`Flow`] is one connection. The flows from one host to another in one stretch of time sum to a
//! [`Link`], and all the links of that stretch are a [`Slice`]. Detection turns slices into
//! [`Finding`]s. Beside these stand times, addresses, and the counters that every stage reports.

mod address;
mod alert;
mod behaviour;
mod cidr;
mod decision;
mod dominant;
mod encoding;
mod evidence;
mod finding;
mod flow;
mod host_history;
mod host_name;
mod index;
mod link;
mod machine;
mod networks;
mod observer;
mod owner;
mod prefetch;
pub(crate) mod protocol;
mod reason;
mod record;
mod scale;
mod scored_link;
mod service;
mod service_class;
mod side_by_side;
mod sighting;
mod slice;
mod source;
mod stats;
mod surprise;
mod sync;
mod tally;
pub(crate) mod textual;
mod threat_list;
mod time;
mod trend;
mod url;
mod volume;
mod watched_file;

pub(crate) use address::{address_bits, address_order};
pub(crate) use alert::{
    Alert, AlertEvent, Arrow, Comparison, Detail, GraphSummary, Involvement, Kind, Node, Severity,
};
pub(crate) use behaviour::Behaviour;
pub(crate) use cidr::Cidr;
pub(crate) use decision::{Acknowledgement, ExpectedRule, Pattern, RuleEvent};
pub(crate) use dominant::{Conversation, Dominant, Subgraph};
pub(crate) use encoding::{Stream, decode};
pub(crate) use evidence::{Evidence, Facts, Pooling};
pub(crate) use finding::{Basis, Candidate, Finding, Incidents, PairScore};
pub(crate) use flow::Locality;
pub use flow::{Flow, Outcome};
pub(crate) use host_history::{
    HostHistory, HostHistoryStats, HostHistoryTrouble, HostHour, HostQuery, MinuteUsage, PeerUsage,
    ServiceUsage, Talker, Talkers, Traffic, Usage, keep_leading,
};
pub(crate) use host_name::{HostName, NameSource};
pub(crate) use index::{Index, RowKey};
pub(crate) use link::{Link, Outcomes, SampleRange, sort_links};
pub(crate) use machine::{machine_name, read_secret, read_small_file};
pub(crate) use networks::{Direction, Networks};
pub(crate) use observer::{ExporterStats, MAX_EXPORTERS, Observer, STREAMS_PER_EXPORTER};
pub(crate) use owner::Owner;
pub(crate) use prefetch::{PREFETCHED, prefetch};
pub(crate) use reason::Reason;
pub(crate) use record::{Counters, Event, Record, Scope};
pub(crate) use scale::{SCALES, Scale};
pub(crate) use scored_link::{Claim, ScoredLink};
pub(crate) use service::{Ports, Service};
pub(crate) use service_class::ServiceClass;
pub(crate) use side_by_side::side_by_side;
pub(crate) use sighting::Sighting;
pub(crate) use slice::{
    MAX_NAMES_PER_SLICE, SAMPLES_PER_LINK, SAMPLES_PER_SLICE, Sample, SampledFlow, Slice,
};
pub(crate) use source::{LiveStats, SourceState};
pub(crate) use stats::{
    BaselineStats, DominantStats, Figure, OutboxStats, SalientStats, SaveStats, ScaleStats,
    SlicerStats, TrackerStats, WindowStats,
};
pub(crate) use surprise::{BYTE_UNIT, Cause, Measure, level_of, sum_of};
pub(crate) use sync::lock;
pub(crate) use tally::Tally;
pub(crate) use threat_list::{AddressRange, AddressSet, ThreatList};
pub use time::Time;
pub(crate) use time::{Period, Zone, by_iso, locate};
pub(crate) use trend::Trend;
pub(crate) use url::Url;
pub(crate) use volume::{Count, Volume};
pub(crate) use watched_file::WatchedFile;
