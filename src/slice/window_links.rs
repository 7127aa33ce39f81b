//! The links of one slice of the window. They are most of its memory, so a link takes five bytes if
//! it has few flows and its source's id is just above the one before.

/// An id has this many bits, which is room for the largest `dominant.max_hosts`.
const ID_BITS: u32 = 28;
const LARGEST_ID: u32 = (1 << ID_BITS) - 1;
/// Stands for a count of flows that is larger, or not whole.
const OTHER_FLOWS: u32 = u32::MAX >> ID_BITS;
/// Stands for a source that is further ahead, or behind.
const OTHER_SOURCE: u8 = u8::MAX;

#[derive(Debug, Clone, Default)]
pub(crate) struct WindowLinks {
    /// By how much each link's source is above the one before.
    steps: Vec<u8>,
    /// Each link's destination, and in the bits above that its flows.
    destinations: Vec<u32>,
    /// In order, what did not fit in those.
    other_sources: Vec<u32>,
    other_flows: Vec<f32>,
    last_source: u32,
}

impl WindowLinks {
    /// Each link is the ids of source and destination, and the flows between them.
    pub(crate) fn of(mut links: Vec<([u32; 2], f32)>) -> Self {
        links.sort_by_key(|&([source, _], _)| source);
        let mut packed = Self::default();
        packed.steps.reserve_exact(links.len());
        packed.destinations.reserve_exact(links.len());
        links.into_iter().for_each(|(ends, flows)| packed.push(ends, flows));
        packed
    }

    pub(super) fn len(&self) -> usize {
        self.steps.len()
    }

    #[inline]
    pub(super) fn push(&mut self, [source, destination]: [u32; 2], flows: f32) {
        let step = u8::try_from(source.wrapping_sub(self.last_source)).unwrap_or(OTHER_SOURCE);
        self.last_source = source;
        self.steps.push(step);
        if step == OTHER_SOURCE {
            self.other_sources.push(source);
        }
        let count = if f32::from(flows as u8) == flows { flows as u32 } else { OTHER_FLOWS };
        self.destinations.push(count.min(OTHER_FLOWS) << ID_BITS | destination.min(LARGEST_ID));
        if count >= OTHER_FLOWS {
            self.other_flows.push(flows);
        }
    }

    #[inline]
    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = ([u32; 2], f32)> {
        let (mut sources, mut flows) = (self.other_sources.iter(), self.other_flows.iter());
        let mut source = 0_u32;
        self.steps.iter().zip(&self.destinations).map(move |(&step, &packed)| {
            source = match step {
                OTHER_SOURCE => sources.next().copied().unwrap_or(0),
                step => source.wrapping_add(step.into()),
            };
            let flows = match packed >> ID_BITS {
                OTHER_FLOWS => flows.next().copied().unwrap_or(0.0),
                count => count as f32,
            };
            ([source, packed & LARGEST_ID], flows)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::WindowLinks;

    #[test]
    fn links_come_back_as_they_were_given() {
        let sources = [0, 0, 1, 255, 510, 766, 99_999_999, 7, 8];
        let flows = [1.0, 14.0, 15.0, 16.0, 0.5, 0.0, 3.0, 1e15, 255.0];
        let links =
            sources.into_iter().zip(flows).map(|(id, flows)| ([id, 99_999_999 - id], flows));
        let given = Vec::from_iter(links);
        let mut links = WindowLinks::of(given[..7].to_vec());
        given[7..].iter().for_each(|&(ends, flows)| links.push(ends, flows));
        assert_eq!(Vec::from_iter(links.iter()), given);
    }
}
