//! Amounts that a source may not know. Unknown is never zero.

/// A count that may be unknown, in half the room of an `Option<u64>`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Count(u64);

impl Count {
    pub(crate) const UNKNOWN: Self = Self(u64::MAX);

    #[inline]
    pub(crate) fn of(count: u64) -> Self {
        Self(count.min(u64::MAX - 1))
    }

    #[inline]
    pub(crate) fn get(self) -> Option<u64> {
        (self != Self::UNKNOWN).then_some(self.0)
    }

    /// Adds what is known of `more`. The sum is unknown only if both are.
    #[inline]
    pub(crate) fn add(&mut self, more: Self) {
        if let Some(more) = more.get() {
            *self = Self::of(self.get().unwrap_or(0).saturating_add(more));
        }
    }
}

impl Default for Count {
    fn default() -> Self {
        Self::UNKNOWN
    }
}

impl From<Option<u64>> for Count {
    #[inline]
    fn from(count: Option<u64>) -> Self {
        count.map_or(Self::UNKNOWN, Self::of)
    }
}

/// The traffic in one direction.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Volume {
    pub(crate) packets: Count,
    /// With IP headers, where the source counts them.
    pub(crate) bytes: Count,
}

impl Volume {
    #[inline]
    pub(crate) fn add(&mut self, more: Self) {
        self.packets.add(more.packets);
        self.bytes.add(more.bytes);
    }
}
