//! Conversion between working types and records.
//!
//! [`Save`] makes a record of a working value, and [`Load`] turns a record into a working value, or
//! into the record of the next version. Both are given here for numbers and containers. For a
//! struct or an enum, the macros in `declare` write them field by field.

use std::collections::{BTreeMap, VecDeque};
use std::hash::Hash;
use std::net::IpAddr;
use std::sync::Arc;

use foldhash::fast::RandomState;
use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::kafka::Name;
use crate::model::{Cidr, Count, Scale, Time};

/// A record that can be made of the working type `W`. It may borrow from it.
pub(crate) trait Save<'a, W> {
    fn save(working: &'a W) -> Self;
}

/// A type that can be made of the record `R`.
pub(crate) trait Load<R> {
    fn load(record: R) -> Self;
}

/// A list that may be long. Saving converts one row at a time, so the list is never copied.
pub(crate) enum Rows<'a, R> {
    ToWrite(Box<dyn Fn() -> RowIterator<'a, R> + 'a>),
    Read(Vec<R>),
}

type RowIterator<'a, R> = Box<dyn ExactSizeIterator<Item = R> + 'a>;

impl<'a, R> Rows<'a, R> {
    pub(crate) fn of<I: ExactSizeIterator<Item = R> + 'a>(rows: impl Fn() -> I + 'a) -> Self {
        Self::ToWrite(Box::new(move || Box::new(rows())))
    }

    pub(crate) fn into_vec(self) -> Vec<R> {
        match self {
            Self::ToWrite(rows) => rows().collect(),
            Self::Read(rows) => rows,
        }
    }
}

impl<R> Default for Rows<'_, R> {
    fn default() -> Self {
        Self::Read(Vec::new())
    }
}

impl<R: Serialize> Serialize for Rows<'_, R> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::ToWrite(rows) => out.collect_seq(rows()),
            Self::Read(rows) => rows.serialize(out),
        }
    }
}

impl<'de, R: Deserialize<'de>> Deserialize<'de> for Rows<'_, R> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        Vec::deserialize(input).map(Self::Read)
    }
}

/// Values that are stored as they are.
macro_rules! plain {
    ($($kind:ty),*) => {$(
        impl Save<'_, Self> for $kind {
            #[inline]
            fn save(working: &Self) -> Self {
                working.clone()
            }
        }

        impl Load<Self> for $kind {
            #[inline]
            fn load(record: Self) -> Self {
                record
            }
        }
    )*};
}

plain!(bool, u8, u16, u32, u64, usize, i32, i64, f32, f64, String, Arc<str>, IpAddr, Cidr, Name);

/// A time is stored as microseconds since 1970.
impl Save<'_, Time> for i64 {
    fn save(time: &Time) -> Self {
        time.unix_micros()
    }
}

impl Load<i64> for Time {
    fn load(micros: i64) -> Self {
        Self::at(micros)
    }
}

impl Save<'_, Count> for Option<u64> {
    fn save(count: &Count) -> Self {
        count.get()
    }
}

impl Load<Option<u64>> for Count {
    fn load(count: Option<u64>) -> Self {
        count.into()
    }
}

/// A time scale is stored as its place, from the fastest.
impl Save<'_, Scale> for u8 {
    fn save(scale: &Scale) -> Self {
        scale.index() as u8
    }
}

impl Load<u8> for Scale {
    fn load(index: u8) -> Self {
        Self::all().nth(index.into()).unwrap_or(Self::SLOWEST)
    }
}

/// A box in a record stands for a value that is shared at work. It adds nothing to the format.
impl<'a, W, R: Save<'a, W>> Save<'a, Arc<W>> for Box<R> {
    fn save(working: &'a Arc<W>) -> Self {
        Self::new(R::save(working))
    }
}

impl<R, W: Load<R>> Load<Box<R>> for Arc<W> {
    fn load(record: Box<R>) -> Self {
        Self::new(W::load(*record))
    }
}

impl<R, W: Load<R>> Load<Box<R>> for Box<W> {
    fn load(record: Box<R>) -> Self {
        Self::new(W::load(*record))
    }
}

impl<'a, W, R: Save<'a, W>> Save<'a, Option<W>> for Option<R> {
    fn save(working: &'a Option<W>) -> Self {
        working.as_ref().map(R::save)
    }
}

impl<R, W: Load<R>> Load<Option<R>> for Option<W> {
    fn load(record: Option<R>) -> Self {
        record.map(W::load)
    }
}

impl<'a, W, R: Save<'a, W>, const N: usize> Save<'a, [W; N]> for [R; N] {
    #[inline]
    fn save(working: &'a [W; N]) -> Self {
        std::array::from_fn(|place| R::save(&working[place]))
    }
}

impl<R, W: Load<R>, const N: usize> Load<[R; N]> for [W; N] {
    fn load(record: [R; N]) -> Self {
        record.map(W::load)
    }
}

impl<'a, V, W, Q: Save<'a, V>, R: Save<'a, W>> Save<'a, (V, W)> for (Q, R) {
    #[inline]
    fn save((first, second): &'a (V, W)) -> Self {
        (Q::save(first), R::save(second))
    }
}

impl<Q, R, V: Load<Q>, W: Load<R>> Load<(Q, R)> for (V, W) {
    fn load((first, second): (Q, R)) -> Self {
        (V::load(first), W::load(second))
    }
}

impl<'a, V, W, Q: Save<'a, V> + Ord, R: Save<'a, W>> Save<'a, BTreeMap<V, W>> for BTreeMap<Q, R> {
    fn save(working: &'a BTreeMap<V, W>) -> Self {
        working.iter().map(|(key, value)| (Q::save(key), R::save(value))).collect()
    }
}

impl<Q, R, V: Load<Q> + Ord, W: Load<R>> Load<BTreeMap<Q, R>> for BTreeMap<V, W> {
    fn load(record: BTreeMap<Q, R>) -> Self {
        record.into_iter().map(Load::load).collect()
    }
}

/// Containers that are stored as a list: a `Vec` if it is short, and else [`Rows`].
macro_rules! lists {
    ($($list:ident $(where W: $first:ident + $second:ident)?),*) => {$(
        impl<'a, W, R: Save<'a, W>> Save<'a, $list<W>> for Vec<R> {
            fn save(working: &'a $list<W>) -> Self {
                working.iter().map(R::save).collect()
            }
        }

        impl<'a, W, R: Save<'a, W> + 'a> Save<'a, $list<W>> for Rows<'a, R> {
            fn save(working: &'a $list<W>) -> Self {
                Self::of(|| working.iter().map(R::save))
            }
        }

        impl<R, W: Load<R> $(+ $first + $second)?> Load<Vec<R>> for $list<W> {
            fn load(record: Vec<R>) -> Self {
                let mut list: Self = record.into_iter().map(W::load).collect();
                // It may have taken over the memory of the records, which can be larger.
                list.shrink_to_fit();
                list
            }
        }

        impl<R, W: Load<R> $(+ $first + $second)?> Load<Rows<'_, R>> for $list<W> {
            fn load(record: Rows<'_, R>) -> Self {
                Self::load(record.into_vec())
            }
        }
    )*};
}

lists!(Vec, VecDeque, HashSet where W: Eq + Hash);

/// A hash map is stored as a list of keys and values.
impl<'a, V, W, Q: Save<'a, V>, R: Save<'a, W>> Save<'a, HashMap<V, W>> for Rows<'a, (Q, R)> {
    fn save(working: &'a HashMap<V, W>) -> Self {
        Self::of(|| working.iter().map(|(key, value)| (Q::save(key), R::save(value))))
    }
}

impl<Q, R, V: Load<Q> + Eq + Hash, W: Load<R>> Load<Rows<'_, (Q, R)>> for HashMap<V, W> {
    fn load(record: Rows<'_, (Q, R)>) -> Self {
        record.into_vec().into_iter().map(Load::load).collect()
    }
}

impl<'a, V, W, Q: Save<'a, V>, R: Save<'a, W>> Save<'a, IndexMap<V, W, RandomState>>
    for Rows<'a, (Q, R)>
{
    fn save(working: &'a IndexMap<V, W, RandomState>) -> Self {
        Self::of(|| working.iter().map(|(key, value)| (Q::save(key), R::save(value))))
    }
}

impl<Q, R, V: Load<Q> + Eq + Hash, W: Load<R>> Load<Rows<'_, (Q, R)>>
    for IndexMap<V, W, RandomState>
{
    fn load(record: Rows<'_, (Q, R)>) -> Self {
        record.into_vec().into_iter().map(Load::load).collect()
    }
}

impl<R, N: Load<R>> Load<Vec<R>> for Rows<'_, N> {
    fn load(older: Vec<R>) -> Self {
        Self::Read(Load::load(older))
    }
}
