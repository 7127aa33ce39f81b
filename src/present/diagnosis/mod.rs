//! Finds the monitor's own faults.
//!
//! `symptoms` compares snapshots of the monitor's counters, with the help of `meters`, and lists
//! what is wrong at the moment. The `tracker` declares a symptom a fault once it has lasted long
//! enough, and says when one begins and ends.

mod meters;
mod options;
mod symptoms;
mod tracker;

pub(crate) use options::FaultsConfig;
pub(crate) use symptoms::Diagnosis;
pub(crate) use tracker::FaultTracker;
