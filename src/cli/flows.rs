//! `salient flows`.

use std::fmt::{self, Display};
use std::io::{self, BufWriter, Write};
use std::net::IpAddr;

use anyhow::Result;

use super::args::FlowsArgs;
use crate::config::Config;
use crate::ingest::ReadOptions;
use crate::model::Record;
use crate::runtime::console::AboveBars;
use crate::runtime::input;

const HEADER: &str = "time,src,dst,src_port,dst_port,protocol,packets,bytes";

pub(super) fn run(args: &FlowsArgs, config: &Config) -> Result<()> {
    let needs_order = args.slice.is_some() || config.input.sort == Some(true);
    let options = ReadOptions { slice: args.slice, needs_order, keeps_labels: false };
    let feed = input::open::<IpAddr>(&args.input.files, config, options)?;
    let tally = feed.tally.clone();
    let mut out = BufWriter::with_capacity(1 << 16, AboveBars(io::stdout()));
    let (mut records, mut has_header) = (0, false);
    input::drain(feed, |batch, _| {
        for Record { flow, count, .. } in batch {
            if !std::mem::replace(&mut has_header, true) {
                writeln!(out, "{HEADER}")?;
            }
            records += u64::from(count);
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
