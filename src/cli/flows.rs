//! `salient flows`.

use std::fmt::{self, Display};
use std::io::{self, BufWriter, Write};
use std::net::IpAddr;
use std::path::PathBuf;

use anyhow::Result;

use super::console::AboveBars;
use super::input;
use crate::config::Config;
use crate::ingest::Record;

const HEADER: &str = "time,src,dst,src_port,dst_port,protocol,packets,bytes";

pub(super) fn run(files: &[PathBuf], config: &Config) -> Result<()> {
    let feed = input::open::<IpAddr>(files, &config.input, false)?;
    let tally = feed.tally.clone();
    let mut out = BufWriter::with_capacity(1 << 16, AboveBars(io::stdout()));
    let mut records = 0;
    input::drain(feed, |batch| {
        for Record { flow, .. } in batch {
            if records == 0 {
                writeln!(out, "{HEADER}")?;
            }
            records += 1;
            write!(out, "{},{},{},", flow.time, flow.src, flow.dst)?;
            write!(
                out,
                "{},{},{},",
                Cell(flow.src_port),
                Cell(flow.dst_port),
                Cell(flow.protocol)
            )?;
            writeln!(out, "{},{}", Cell(flow.packets), Cell(flow.bytes))?;
        }
        Ok(out.flush()?)
    })?;
    tracing::info!("read {}", input::counted(records, "record"));
    input::require_whole(&tally)
}

/// Empty when unknown.
struct Cell<T>(Option<T>);

impl<T: Display> Display for Cell<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.as_ref().map_or(Ok(()), |value| value.fmt(formatter))
    }
}
