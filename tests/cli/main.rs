//! The commands, as a user runs them.
#![cfg(test)]

#[path = "../common/mod.rs"]
mod common;
mod containers;
mod expand;
mod imports;
mod layout;
mod partition;
mod reading;
mod replay;
mod settings;
