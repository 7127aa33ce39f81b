//! Stored format: the records that versions 1 and 2 have in common.
//!
//! Version 1 stores them by the names of their fields, and version 2 by their order, so neither may
//! change. If a working type renames a field, write `stored as renamed` here. To store more, add a
//! field to the record in `v2` that holds one of these.

use std::collections::BTreeMap;
use std::net::IpAddr;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::declare::records;
use super::{Load, Rows, Save};
use crate::detect::learned;
use crate::{detect, model, slice};

records! {
    struct DominantView<'a> for detect::DominantView {
        window: Window<'a>,
        reported: Option<i64>,
    } onto Self::default();

    struct Window<'a> for slice::Window {
        slices: Vec<Box<WindowSlice<'a>>>,
        hosts: WindowHosts<'a>,
    } onto Self::default();

    struct WindowSlice<'a> for slice::WindowSlice {
        number: i64,
        start: i64,
        end: i64,
        /// The ids of source and destination, and the flows between them.
        links: Rows<'a, ([u32; 2], f32)>,
    }

    struct WindowHosts<'a> for slice::Hosts {
        /// The address of each id, and its number of uses.
        slots: Rows<'a, (IpAddr, u64)>,
    } onto Self::default(); then Self::index;

    struct Dominant for model::Dominant {
        start: i64,
        end: i64,
        subgraphs: Vec<Subgraph>,
    }

    struct Subgraph for model::Subgraph {
        term: usize,
        strength: f64,
        share: f64,
        subgraph_norm: f64,
        eigenvalues: [f64; 2],
        bipartite: bool,
        converged: bool,
        capped: bool,
        host_count: usize,
        edge_count: usize,
        hosts: Vec<(IpAddr, f64)>,
        edges: Vec<Conversation>,
        w: Vec<f64>,
        cosines: Vec<f64>,
    }

    struct Conversation for model::Conversation {
        src: IpAddr,
        dst: IpAddr,
        flows: f64,
        reverse_flows: f64,
        weight: f64,
    }

    struct Trend for model::Trend {
        step: i64,
        sums: BTreeMap<i64, f64>,
    }

    struct Baselines<'a> for learned::Baselines {
        pairs: Rows<'a, ([IpAddr; 2], Pair)>,
        population: PairPopulation,
        /// Sources, then destinations.
        hosts: [Hosts<'a>; 2],
    } onto Self::new();

    struct Pair for learned::Pair {
        series: PairSeries,
        last_port: Option<u16>,
    }

    struct Hosts<'a> for learned::Hosts {
        table: Rows<'a, ([IpAddr; 1], Host)>,
        population: HostPopulation,
    } onto Self::new();

    struct Host for learned::Host {
        series: HostSeries,
        pair_prior: [[f32; 5]; 3],
    } with { place: 0 }

    struct Tails for learned::Tails {
        excess: [Tail; 2],
        level: Tail,
    }

    struct Tail for learned::Tail {
        seen: f64,
        bins: Histogram<f64>,
        nats: Histogram<f32>,
        knee: usize,
        spread: f32,
    }

    struct Calibration for learned::Calibration {
        scores: [Scores; 3],
        marginal: Vec<i64>,
    } onto Self::default();

    struct Scores for learned::Scores {
        waiting: Vec<(i64, f64)>,
        history: Vec<f64>,
        sorted: Vec<f64>,
    }
}

/// The records of a baseline with so many measures, at each of the three time scales.
macro_rules! baseline_records {
    ($series:ident, $population:ident, $measures:literal) => {
        records! {
            struct $series for learned::Series<$measures> {
                last: Option<i64>,
                experience: [f32; 3],
                sums: [[f32; $measures]; 3],
                usual: [[f32; $measures]; 3],
            }

            struct $population for learned::Population<$measures> {
                tails: Vec<[Tails; $measures]>,
                refreshed: i64,
                chance: f32,
                prior: [[f32; $measures]; 3],
                prior_weight: [[f32; $measures]; 3],
                filled: [f32; 3],
            }
        }
    };
}

baseline_records!(PairSeries, PairPopulation, 5);
baseline_records!(HostSeries, HostPopulation, 4);

/// A table is stored as its rows.
impl<'a, K, V, R: Save<'a, (K, V)> + 'a> Save<'a, detect::Table<K, V>> for Rows<'a, R> {
    fn save(table: &'a detect::Table<K, V>) -> Self {
        Self::save(&table.rows)
    }
}

impl<K: model::RowKey, V, R> Load<Rows<'_, R>> for detect::Table<K, V>
where
    (K, V): Load<R>,
{
    fn load(rows: Rows<'_, R>) -> Self {
        Self::of(Load::load(rows))
    }
}

impl<'a> Save<'a, slice::WindowLinks> for Rows<'a, ([u32; 2], f32)> {
    fn save(links: &'a slice::WindowLinks) -> Self {
        Self::of(|| links.iter())
    }
}

impl Load<Rows<'_, ([u32; 2], f32)>> for slice::WindowLinks {
    fn load(rows: Rows<'_, ([u32; 2], f32)>) -> Self {
        Self::of(rows.into_vec())
    }
}

impl Save<'_, learned::LastRead> for Option<i64> {
    fn save(last: &learned::LastRead) -> Self {
        last.get()
    }
}

impl Load<Option<i64>> for learned::LastRead {
    fn load(clock: Option<i64>) -> Self {
        clock.map_or(Self::NEVER, Self::at)
    }
}

const BINS: usize = 128;

/// A value for each bin. Serde itself knows arrays only up to 32 long.
pub(crate) struct Histogram<T>([T; BINS]);

impl<T: Serialize> Serialize for Histogram<T> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_seq(&self.0)
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Histogram<T> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let bins = Vec::deserialize(input)?.try_into();
        bins.map(Self).map_err(|_| D::Error::custom("a histogram of another size"))
    }
}

impl<T: Copy> Save<'_, [T; BINS]> for Histogram<T> {
    fn save(bins: &[T; BINS]) -> Self {
        Self(*bins)
    }
}

impl<T> Load<Histogram<T>> for [T; BINS] {
    fn load(histogram: Histogram<T>) -> Self {
        histogram.0
    }
}
