//! The watermark: how far event time has got, judged by a majority of the latest records.
//!
//! Taking the newest timestamp would let a single wild one close every slice and make all later
//! records late. The clock therefore follows the median of the last few. If a whole run of wild
//! timestamps carries it off, it goes back once the records that contradict the jump outnumber
//! those that bore it out.

/// A majority is five.
pub(super) const VOTERS: usize = 9;

/// Counts in slice indices. A record's *vote* is the first slice that it wants kept open.
#[derive(Debug, Default)]
pub(super) struct Clock {
    votes: [i64; VOTERS],
    next_vote: usize,
    /// How many of `votes` are beyond the watermark.
    ahead: usize,
    watermark: i64,
    /// A step of more slices than this is a jump, which may be taken back.
    far: i64,
    jump: Option<Jump>,
}

#[derive(Debug)]
struct Jump {
    from: i64,
    to: i64,
    borne_out: u64,
    contradicted: u64,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Tick {
    Still,
    Advanced,
    Rewound,
}

impl Clock {
    pub(super) fn new(far: i64) -> Self {
        Self {
            votes: [i64::MIN; VOTERS],
            next_vote: 0,
            ahead: 0,
            watermark: i64::MIN,
            far,
            jump: None,
        }
    }

    pub(super) fn at(watermark: i64, far: i64) -> Self {
        Self { watermark, ..Self::new(far) }
    }

    /// Slices before this one are closed. `i64::MIN` until enough records have come.
    pub(super) fn watermark(&self) -> i64 {
        self.watermark
    }

    pub(super) fn observe(&mut self, vote: i64) -> Tick {
        if let Some(jump) = &mut self.jump {
            if vote < jump.from - self.far || vote >= jump.to - self.far {
                jump.borne_out += u64::from(vote >= jump.from);
                jump.contradicted = 0;
            } else {
                jump.contradicted += 1;
            }
            if jump.contradicted > jump.borne_out {
                *self = Self::at(jump.from, self.far);
                return Tick::Rewound;
            }
        }

        let replaced = std::mem::replace(&mut self.votes[self.next_vote], vote);
        self.next_vote = (self.next_vote + 1) % VOTERS;
        self.ahead += usize::from(vote > self.watermark);
        self.ahead -= usize::from(replaced > self.watermark);
        if self.ahead <= VOTERS / 2 {
            return Tick::Still;
        }
        let mut sorted = self.votes;
        sorted.sort_unstable();
        let (from, to) = (self.watermark, sorted[VOTERS / 2]);
        if from != i64::MIN && to - from > self.far {
            self.jump = Some(Jump { from, to, borne_out: self.ahead as u64, contradicted: 0 });
        }
        self.watermark = to;
        self.ahead = sorted.iter().filter(|&&vote| vote > to).count();
        Tick::Advanced
    }
}
