//! Who an address is: its names, its owner, and the threat lists that hold it.
//!
//! [`learned`] keeps the names that traffic has shown, and [`owners`] reads MaxMind-format files.
//! [`lookup`] puts them together with what the operator has configured.

mod learned;
mod lookup;
mod options;
mod owners;

pub(crate) use learned::{LearnedName, LearnedNames};
pub(crate) use lookup::Directory;
pub(crate) use options::NamesConfig;
pub(crate) use owners::OwnerDatabase;
