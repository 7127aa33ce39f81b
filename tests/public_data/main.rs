//! Tests on the public data and reference values in the folder that `SALIENT_SHARED` names.
#![cfg(test)]

mod captures;
#[path = "../common/mod.rs"]
mod common;
mod connections;
mod detection;
mod logs;
mod paper;
mod partition;
mod replay;

const DARPA: &str = "data/darpa/weeks1-7.csv.gz";

fn shared(path: &str) -> String {
    format!("{}/{path}", std::env::var("SALIENT_SHARED").expect("SALIENT_SHARED is not set"))
}

/// Every file below a folder of the public data, in name order.
fn files_under(folder: &str) -> Vec<String> {
    let entries = std::fs::read_dir(shared(folder)).unwrap().map(Result::unwrap);
    let paths = entries
        .map(|entry| (entry.path().is_dir(), format!("{folder}/{}", entry.file_name().display())));
    let mut files: Vec<String> = paths
        .flat_map(
            |(is_folder, path)| if is_folder { files_under(&path) } else { vec![shared(&path)] },
        )
        .collect();
    files.sort();
    files
}
