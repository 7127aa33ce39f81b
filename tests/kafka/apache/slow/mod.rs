//! Trials that take too long for `make test-all`.

mod replication;
mod upgrade;
