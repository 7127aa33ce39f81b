//! AWS VPC flow logs as text, which have a row for each direction.
//!
//! Where a packet only passes through an interface, `srcaddr` or `dstaddr` is the interface's own
//! address, and `pkt-srcaddr` and `pkt-dstaddr` are the real ends. A NAT gateway then logs each
//! connection again as its own, and those rows are left out.

use std::net::{IpAddr, Ipv4Addr};

use foldhash::HashSet;

use crate::ingest::log::{Dialect, Fault, Head, Refusal, Row};
use crate::ingest::text::columns::{Field, OwnTitles, Titles};
use crate::ingest::text::fields::Fields;
use crate::ingest::text::layout::Layout;
use crate::ingest::text::values::parse_endpoint;
use crate::model::Record;
use crate::model::protocol::{ACK, FIN, PSH, SYN, TCP};

const LOG_STATUS: Field = Field::Own(0);
const PACKET_SRC: Field = Field::Own(1);
const PACKET_DST: Field = Field::Own(2);

const DEFAULT_FIELDS: &str = "version account-id interface-id srcaddr dstaddr srcport dstport \
                              protocol packets bytes start end action log-status";
/// The fields that version 3 added, in the order of AWS's documentation.
const VERSION_3_FIELDS: &str =
    "vpc-id subnet-id instance-id tcp-flags type pkt-srcaddr pkt-dstaddr";
const MAX_GATEWAYS: usize = 4096;

#[derive(Default)]
pub(super) struct AwsVpc {
    /// The interface and the address of each NAT gateway.
    gateways: HashSet<(Box<[u8]>, IpAddr)>,
}

impl Dialect for AwsVpc {
    const NAME: &'static str = "AWS VPC flow log";
    const TITLES: OwnTitles = &[
        (Field::Src, "srcaddr pktsrcaddr"),
        (Field::Dst, "dstaddr pktdstaddr"),
        (PACKET_SRC, "pktsrcaddr"),
        (PACKET_DST, "pktdstaddr"),
        (Field::Observer, "interfaceid"),
        (LOG_STATUS, "logstatus"),
    ];

    fn recognise(head: &Head<'_>) -> Result<Option<Layout>, Refusal> {
        let layouts = head.layouts();
        let has_titles =
            |titles: &Titles| titles.has("start") && titles.has_any("srcaddr pktsrcaddr");
        let known = (layouts.by_shape(Self::TITLES, default_titles))
            .or_else(|| layouts.by_titles(Self::TITLES, has_titles));
        if known.is_some() || !layouts.first_row_has(|field| field.starts_with(b"eni-")) {
            return Ok(known);
        }
        match head.config.columns {
            Some(_) => Ok(layouts.usual.clone().ok()),
            // Among a custom row's many numbers, an account could pass for a time.
            None => Err(Refusal::Unsupported(format!(
                "an AWS flow log with custom fields and no header: {}",
                layouts.ask_for_columns()
            ))),
        }
    }

    /// A gateway's own rows may come before those that show it to be one.
    fn preview(&mut self, row: &mut Row<'_>) -> bool {
        _ = self.read(row);
        row.cell(PACKET_SRC).or(row.cell(PACKET_DST)).is_some()
    }

    fn read(&mut self, row: &mut Row<'_>) -> Result<Record, Fault> {
        if row.text(Field::Src) == b"-" || matches!(row.text(LOG_STATUS), b"NODATA" | b"SKIPDATA") {
            return Err(row.not_a_flow());
        }
        let mut record = row.direction()?;
        let Record { flow, seen, .. } = &mut record;
        let address = |field| parse_endpoint(row.text(field)).map(|(address, _)| address);
        let real_src = address(PACKET_SRC).unwrap_or(flow.src);
        let real_dst = address(PACKET_DST).unwrap_or(flow.dst);
        let interface = row.text(Field::Observer);
        if real_dst != flow.dst && is_private(flow.src) && is_public(real_dst) {
            self.add_gateway(interface, flow.dst);
        } else if real_src != flow.src && is_private(flow.dst) && is_public(real_src) {
            self.add_gateway(interface, flow.src);
        } else if self.is_gateway(interface, real_src) || self.is_gateway(interface, real_dst) {
            return Err(row.repeated());
        }
        flow.src = real_src;
        flow.dst = real_dst;
        // AWS leaves out PSH, and ACK unless it comes with a SYN. A FIN follows both.
        if flow.protocol == Some(TCP)
            && seen.tcp_flags & (SYN | FIN) == FIN
            && flow.packets > Some(1)
        {
            seen.tcp_flags |= ACK | PSH;
        }
        Ok(record)
    }
}

impl AwsVpc {
    fn add_gateway(&mut self, interface: &[u8], address: IpAddr) {
        if self.gateways.len() < MAX_GATEWAYS && interface.len() <= 64 {
            self.gateways.insert((interface.into(), address));
        }
    }

    fn is_gateway(&self, interface: &[u8], address: IpAddr) -> bool {
        !self.gateways.is_empty() && self.gateways.contains(&(interface.into(), address))
    }
}

/// Containers and further addresses of an instance also differ from their interface's address, but
/// they are private. Many clusters use the carriers' range 100.64.0.0/10 for them.
fn is_private(address: IpAddr) -> bool {
    let is_shared = |address: Ipv4Addr| matches!(address.octets(), [100, 64..128, ..]);
    matches!(address, IpAddr::V4(address) if address.is_private() || is_shared(address))
}

fn is_public(address: IpAddr) -> bool {
    address.is_ipv4() && !is_private(address)
}

/// The titles of a row that begins with the default fields. CloudWatch delivers no header.
fn default_titles(fields: Fields<'_>) -> Option<Titles> {
    // CloudWatch's export puts its own time before each row.
    let offset = usize::from(fields.get(0).len() > 2);
    let field = |position: usize| fields.get(offset + position);
    let is_default = matches!(field(0), [b'2'..=b'9'] | [b'1', b'0'..=b'9'])
        && field(2).starts_with(b"eni-")
        && (field(3) == b"-" || parse_endpoint(field(3)).is_some())
        && matches!(field(13), b"OK" | b"NODATA" | b"SKIPDATA");
    let is_version_3 = field(14).starts_with(b"vpc-")
        && field(15).starts_with(b"subnet-")
        && matches!(field(18), b"IPv4" | b"IPv6" | b"EFA" | b"-")
        && (field(19) == b"-" || parse_endpoint(field(19)).is_some());
    let further = VERSION_3_FIELDS.split(' ').filter(|_| is_version_3);
    let titles = std::iter::repeat_n("", offset).chain(DEFAULT_FIELDS.split(' ')).chain(further);
    is_default.then(|| Titles::of(titles))
}
