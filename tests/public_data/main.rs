//! Tests on the public data and reference values in the folder that `SALIENT_SHARED` names.
#![cfg(test)]

#[path = "../common/mod.rs"]
mod common;
mod detection;
mod paper;
mod replay;

const DARPA: &str = "data/darpa/weeks1-7.csv.gz";

fn shared(path: &str) -> String {
    format!("{}/{path}", std::env::var("SALIENT_SHARED").expect("SALIENT_SHARED is not set"))
}
