//! `salient flows`: prints what was read, as CSV.

use std::fmt::{self, Display};
use std::io::{self, BufWriter, Write};
use std::net::IpAddr;

use anyhow::Result;

use super::args::FlowsArgs;
use crate::config::Config;
use crate::ingest::ReadOptions;
use crate::model::{Flow, Outcome, Record};
use crate::runtime::console::AboveBars;
use crate::runtime::input;

const HEADER: &str = "time,src,dst,src_port,dst_port,protocol,packets,bytes";
const WIDE_HEADER: &str = ",duration,outcome,src_packets,dst_packets,src_bytes,dst_bytes";

pub(super) fn run(args: &FlowsArgs, config: &Config) -> Result<()> {
    let needs_order = args.slice.is_some() || config.input.sort == Some(true);
    let options = ReadOptions { slice: args.slice, needs_order, keeps_labels: false };
    let feed = input::open::<IpAddr>(&args.input.files, config, options)?;
    let tally = feed.tally.clone();
    let mut out = BufWriter::with_capacity(1 << 16, AboveBars(io::stdout()));
    let mut records = 0;
    let mut has_header = false;
    input::drain(feed, Vec::new(), |batch, _| {
        for Record { flow, count, .. } in batch {
            if !std::mem::replace(&mut has_header, true) {
                writeln!(out, "{HEADER}{}", if args.wide { WIDE_HEADER } else { "" })?;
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
            write!(out, "{},{}", Cell(flow.packets), Cell(flow.bytes))?;
            if args.wide {
                write_wide_cells(&mut out, &flow)?;
            }
            out.write_all(b"\n")?;
        }
        Ok(out.flush()?)
    })?;
    tracing::info!("read {}", input::counted(records, "record"));
    input::require_whole(&tally)
}

fn write_wide_cells(out: &mut impl Write, flow: &Flow) -> io::Result<()> {
    let seconds = flow.duration().map(|duration| duration.as_micros() as f64 / 1e6);
    write!(out, ",{},{}", Cell(seconds), Cell(flow.outcome.map(Outcome::name)))?;
    write!(out, ",{},{}", Cell(flow.src_packets()), Cell(flow.dst_packets()))?;
    write!(out, ",{},{}", Cell(flow.src_bytes()), Cell(flow.dst_bytes()))
}

/// Empty when unknown.
struct Cell<T>(Option<T>);

impl<T: Display> Display for Cell<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.as_ref().map_or(Ok(()), |value| value.fmt(formatter))
    }
}
