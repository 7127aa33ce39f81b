//! The programs whose logs need more than their column names to be read rightly.

use super::columns::{Columns, Field};
use super::fields::Fields;
use super::values::parse_endpoint;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Dialect {
    Plain,
    Zeek,
    Suricata,
    Nfdump,
    AwsVpc,
    CicFlowMeter,
    Goflow,
    /// Lincoln Laboratory's `tcpdump.list`.
    Lincoln,
}

/// The columns of the two formats that come without a header.
const AWS_VPC_TITLES: &str = "version account-id interface-id srcaddr dstaddr srcport dstport \
                              protocol packets bytes start end action log-status";
const LINCOLN_TITLES: &str = "id date time duration service src_port dst_port src dst score label";

impl Dialect {
    /// By the simplified titles of a header, or the keys of an object.
    pub(super) fn of(titles: &[String]) -> Self {
        let has =
            |wanted: &str| wanted.split(' ').all(|name| titles.iter().any(|title| title == name));
        match () {
            () if has("idorigh") => Self::Zeek,
            () if has("eventtype timestamp") && (has("flowid") || has("stats") || has("flow")) => {
                Self::Suricata
            }
            () if has("timereceivedns") || has("timeflowstartns") || has("timeflowstart") => {
                Self::Goflow
            }
            () if has("ts sa da") || has("firstseen srcaddr duration") => Self::Nfdump,
            () if has("start srcaddr") || has("start pktsrcaddr") => Self::AwsVpc,
            () if has("flowduration") => Self::CicFlowMeter,
            () if has("service attackname date") => Self::Lincoln,
            () => Self::Plain,
        }
    }

    /// By the shape of a row that has no header above it.
    pub(super) fn of_row(fields: Fields<'_>) -> Option<(Self, Columns)> {
        let count =
            |index: usize, mark: u8| fields.get(index).iter().filter(|&&b| b == mark).count();
        let is_host = |index| parse_endpoint(fields.get(index)).is_some();
        // CloudWatch's export puts its own time before each row.
        let offset = usize::from(fields.len() == 15);
        if fields.len() == 14 + offset
            && fields.get(offset) == b"2"
            && fields.get(offset + 2).starts_with(b"eni-")
            && (is_host(offset + 3) || fields.get(offset + 3) == b"-")
        {
            let titles = std::iter::repeat_n("", offset).chain(AWS_VPC_TITLES.split(' '));
            return Some((Self::AwsVpc, Columns::from_names(titles)));
        }
        let is_session = (9..=11).contains(&fields.len())
            && [count(1, b'/'), count(2, b':'), count(3, b':')] == [2; 3]
            && is_host(7)
            && is_host(8);
        let titles = LINCOLN_TITLES.split(' ').take(fields.len());
        is_session.then(|| (Self::Lincoln, Columns::from_names(titles)))
    }

    /// Whether rows are written when flows end, or in no order at all.
    pub(super) fn is_unordered(self) -> bool {
        self != Self::Plain
    }

    /// Whether each direction of a connection has a row of its own.
    pub(super) fn is_one_way(self) -> bool {
        matches!(self, Self::Nfdump | Self::AwsVpc | Self::Goflow)
    }

    /// Whether a row of this `kind` and `src` is about an IP flow. Suricata is not asked.
    pub(super) fn is_flow(self, kind: &[u8], src: &[u8]) -> bool {
        match self {
            Self::Zeek => kind.is_empty() || kind.starts_with(b"conn"),
            Self::AwsVpc => src != b"-" && kind != b"NODATA" && kind != b"SKIPDATA",
            Self::Goflow => src.iter().any(u8::is_ascii_digit),
            _ => true,
        }
    }

    /// Lincoln's lists mark the protocol on the name of the service.
    pub(super) fn protocol_column(self, columns: Columns) -> Columns {
        let service = columns.get(Field::SrcPort).and_then(|port| port.checked_sub(1));
        if self == Self::Lincoln { columns.with(Field::Protocol, service) } else { columns }
    }
}

/// Zeek's other logs name the same two hosts, and would count each connection again. In JSON
/// they need not say what they are, so they are told by having other keys in place of a state.
pub(super) fn is_other_zeek_log(keys: &[String]) -> bool {
    const SHARED: [&str; 10] = [
        "ts", "uid", "idorigh", "idorigp", "idresph", "idrespp", "proto", "service", "duration",
        "label",
    ];
    let has = |name: &str| keys.iter().any(|key| key == name);
    has("uid")
        && !["path", "connstate", "origpkts", "origbytes"].into_iter().any(has)
        && keys.iter().any(|key| !SHARED.contains(&key.as_str()))
}
