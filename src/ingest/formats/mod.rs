//! The log formats, one in each file. `log/` has the trait that they implement.
//!
//! To add one, write its file and give it a line in [`FORMATS`].

mod argus;
mod argus_text;
mod aws_parquet;
mod aws_vpc;
mod azure;
mod cicflowmeter;
mod firewall;
mod gcp_vpc;
mod goflow;
mod hubble;
mod lincoln;
mod nfdump_csv;
mod nfdump_json;
mod nfdump_text;
mod plain;
mod pmacct;
mod silk;
mod suricata;
mod tailscale;
mod unsupported;
mod wireshark;
mod zeek;
mod zeek_names;

use super::export::{IpfixFile, Nfcapd};
use super::log::json_document::JsonDocument;
use super::log::{AnyFormat, Head, Recogniser, Refusal, Table, recogniser};
pub(super) use firewall::{Entry, FirewallLog};
#[cfg(feature = "kafka")]
pub(super) use zeek::is_other_zeek_log;

/// In the order in which they are asked. A format with a sure mark goes before one that guesses.
const FORMATS: &[Recogniser] = &[
    recogniser::<IpfixFile>(),
    recogniser::<Nfcapd>(),
    recogniser::<aws_parquet::AwsParquet>(),
    recogniser::<zeek_names::ZeekNames>(),
    recogniser::<azure::Azure>(),
    recogniser::<JsonDocument<Table<gcp_vpc::GcpVpc>>>(),
    recogniser::<JsonDocument<Table<nfdump_json::NfdumpJson>>>(),
    recogniser::<JsonDocument<hubble::Hubble>>(),
    recogniser::<JsonDocument<tailscale::Tailscale>>(),
    recogniser::<Table<zeek::Zeek>>(),
    recogniser::<Table<suricata::Suricata>>(),
    recogniser::<Table<goflow::Goflow>>(),
    recogniser::<Table<gcp_vpc::GcpVpc>>(),
    recogniser::<hubble::Hubble>(),
    recogniser::<tailscale::Tailscale>(),
    recogniser::<pmacct::Pmacct>(),
    recogniser::<Table<silk::Silk>>(),
    recogniser::<Table<nfdump_json::NfdumpJson>>(),
    recogniser::<nfdump_text::NfdumpText>(),
    recogniser::<Table<nfdump_csv::NfdumpCsv>>(),
    recogniser::<FirewallLog>(),
    recogniser::<argus_text::ArgusText>(),
    recogniser::<Table<argus::Argus>>(),
    recogniser::<Table<aws_vpc::AwsVpc>>(),
    recogniser::<Table<cicflowmeter::CicFlowMeter>>(),
    recogniser::<Table<lincoln::Lincoln>>(),
    recogniser::<Table<wireshark::Wireshark>>(),
    recogniser::<unsupported::Unsupported>(),
    // This takes any table, and says what is missing from anything else.
    recogniser::<Table<plain::Plain>>(),
];

/// The first format that recognises the log, ready to read it.
pub(super) fn recognise(head: &Head<'_>) -> Result<Box<dyn AnyFormat>, Refusal> {
    let found = FORMATS.iter().find_map(|recognise| recognise(head).transpose());
    found.unwrap_or_else(|| Err(Refusal::Unsupported("in no known format".to_owned())))
}
