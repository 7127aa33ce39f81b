//! Seeded synthetic traffic: an office with clients, servers and a daily rhythm, the harmless
//! things that look like attacks, and attacks planted in it.
//! The demo, the tests and the benchmarks all run on this.
//!
//! ```
//! use salient::simulate::{Attack, AttackKind, Scenario};
//!
//! let mut scenario = Scenario::default();
//! scenario.minutes = 10;
//! scenario.attacks = vec![Attack::new(AttackKind::Sweep, 5, 2)];
//! assert!(scenario.flows().any(|(_, attack)| attack == Some(0)));
//! ```

mod attacks;
mod connection;
mod lookalikes;
mod office;
mod planted;
mod random;

use crate::model::{Flow, Time};
pub use attacks::{Attack, AttackKind};
use office::Office;
use planted::Planted;
use random::{MINUTE, Random};

/// What to simulate. Start from the default and change what you need.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Scenario {
    /// Within a release, one seed always gives the same traffic.
    pub seed: u64,
    /// Default 2025-01-06T06:00:00Z. Traffic peaks at 13:00 UTC.
    pub start: Time,
    /// Default 720.
    pub minutes: u32,
    /// Workstations, from 1 to 4,000,000. Default 120.
    pub clients: u32,
    /// Default none.
    pub attacks: Vec<Attack>,
}

impl Default for Scenario {
    fn default() -> Self {
        Self {
            seed: 1,
            start: Time::at(1_736_143_200_000_000),
            minutes: 720,
            clients: 120,
            attacks: Vec::new(),
        }
    }
}

impl Scenario {
    /// The flows in time order, each with the index in `attacks` of the attack it belongs to.
    /// The ordinary traffic is the same whatever the attacks.
    pub fn flows(&self) -> impl Iterator<Item = (Flow, Option<usize>)> + Send + use<> {
        let first = self.start;
        let clients = self.clients.clamp(1, 4_000_000);
        let (mut office, mut random) =
            (Office::new(self.seed, clients), Random::new(self.seed.rotate_left(32) ^ 1 << 63));
        let plant = |(index, &attack)| Planted::new(attack, index, self.seed);
        let mut attacks: Vec<Planted> = self.attacks.iter().enumerate().map(plant).collect();
        (0..self.minutes).flat_map(move |minute| {
            let start = Time::at(first.unix_micros() + i64::from(minute) * MINUTE);
            let mut harmless = office.minute(start);
            lookalikes::minute(&mut random, start, clients, &mut harmless);
            let mut flows: Vec<_> = harmless.into_iter().map(|flow| (flow, None)).collect();
            for (index, attack) in attacks.iter_mut().enumerate() {
                flows.extend(
                    attack.minute(minute, start).into_iter().map(|flow| (flow, Some(index))),
                );
            }
            flows.sort_by_key(|(flow, _)| flow.time);
            flows
        })
    }
}
