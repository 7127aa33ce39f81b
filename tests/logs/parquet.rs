//! AWS flow logs as Parquet.

use crate::common::{Scratch, piped, project_file, salient};
use crate::connections;

/// Written by PyArrow: custom fields, nulls, two groups of rows, and columns in each compression.
fn custom_fields() -> Vec<u8> {
    std::fs::read(project_file("fixtures/aws-custom.parquet")).unwrap()
}

#[test]
fn rows_mean_what_they_do_as_text() {
    let wanted = [
        "00:00,10.0.7.7,203.0.113.9,50000,443,6,10,5000,1,answered,4,6,1200,3800",
        "00:02,203.0.113.7,10.0.0.5,50001,22,6,1,40,0,refused",
    ];
    let found = connections(custom_fields());
    assert_eq!(found.len(), 2);
    assert!(found.iter().zip(wanted).all(|(row, wanted)| row.starts_with(wanted)), "{found:?}");
}

#[test]
fn damaged_files_are_named_and_cost_no_other() {
    let sound = custom_fields();
    piped(&["flows", "-"], &sound[..sound.len() - 9]).ends(1, &["cannot be read as Parquet"]);
    let folder = Scratch::new();
    for position in (8..sound.len()).step_by(13) {
        let mut damaged = sound.clone();
        damaged[position] ^= 0x55;
        folder.file(&format!("logs/{position}.parquet"), damaged);
    }
    folder.file("logs/sound.csv", "time,src,dst\n2025-01-06T09:30:00Z,10.9.9.9,10.8.8.8\n");
    let outcome =
        salient(&["flows", &folder.path("logs")]).ends(1, &[".parquet: cannot be read as"]);
    assert!(outcome.stdout.contains("10.9.9.9,10.8.8.8"));
}
