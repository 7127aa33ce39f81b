//! Which column holds what: the usual names, and the user's own list.

use std::str::FromStr;

use super::fields::Fields;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Field {
    Time,
    /// The day, when the time of day has a column of its own.
    Date,
    Src,
    Dst,
    SrcPort,
    DstPort,
    Protocol,
    Packets,
    Bytes,
    Weight,
    Label,
    /// Counts by direction, where there is no total.
    SentPackets,
    ReplyPackets,
    SentBytes,
    ReplyBytes,
    // The rest are read only in the dialects that define them, and cannot be named by the user.
    End,
    Duration,
    TcpFlags,
    SamplingRate,
    /// What a row is about.
    Kind,
}

pub(super) const FIELDS: usize = Field::Kind as usize + 1;
const NAMEABLE: usize = Field::End as usize;

/// Each field, its own name, and the headers that mean it, best first, in lower case and
/// without punctuation.
const NAMES: [(Field, &str, &str); FIELDS] = [
    (
        Field::Time,
        "time",
        "timeflowstartns timeflowstart netflowstart time timestamp ts starttime stime start datetime \
         firstseen flowstart eventtime epoch unixtime timereceivedns timereceived datefirstseen",
    ),
    (Field::Date, "date", "date day"),
    (
        Field::Src,
        "src",
        "srcip sourceip srcaddr sourceaddress srcaddress sourceipaddress ipsrc saddr clientip src \
         source from client idorigh origh sa pktsrcaddr srcipaddr sourceipv4address ipv4srcaddr",
    ),
    (
        Field::Dst,
        "dst",
        "dstip destip destinationip dstaddr destaddr destinationaddress dstaddress \
         destinationipaddress ipdst daddr serverip dst dest destination target to server idresph \
         resph da pktdstaddr dstipaddr destinationipv4address ipv4dstaddr",
    ),
    (
        Field::SrcPort,
        "src_port",
        "srcport sourceport sport clientport idorigp origp sp srcpt l4srcport",
    ),
    (
        Field::DstPort,
        "dst_port",
        "dstport destport destinationport dport serverport port idrespp respp dp dstpt l4dstport",
    ),
    (Field::Protocol, "protocol", "ipproto protocol proto pr networktransport"),
    (Field::Packets, "packets", "packets pkts totpkts totalpackets networkpackets netflowpkts"),
    (Field::Bytes, "bytes", "bytes octets totbytes totalbytes networkbytes netflowbytes"),
    (Field::Weight, "weight", "weight"),
    (Field::Label, "label", "label attack attackname activity"),
    (
        Field::SentPackets,
        "sent_packets",
        "origpkts flowpktstoserver ipkt inpkts srcpkts totalfwdpacket totalfwdpackets totfwdpkts",
    ),
    (
        Field::ReplyPackets,
        "reply_packets",
        "resppkts flowpktstoclient opkt outpkts dstpkts totalbwdpackets totalbackwardpackets totbwdpkts",
    ),
    (
        Field::SentBytes,
        "sent_bytes",
        "origipbytes origbytes flowbytestoserver ibyt inbytes srcbytes totallengthoffwdpacket \
         totallengthoffwdpackets totlenfwdpkts",
    ),
    (
        Field::ReplyBytes,
        "reply_bytes",
        "respipbytes respbytes flowbytestoclient obyt outbytes dstbytes totallengthofbwdpacket \
         totallengthofbwdpackets totlenbwdpkts",
    ),
    (Field::End, "end", "end te flowend netflowend timeflowendns timeflowend"),
    (Field::Duration, "duration", "duration td"),
    (Field::TcpFlags, "tcp_flags", "tcpflags flg flags"),
    (Field::SamplingRate, "sampling_rate", "samplingrate"),
    (Field::Kind, "kind", "eventtype path logstatus"),
];

impl Field {
    pub(super) fn name(self) -> &'static str {
        NAMES[self as usize].1
    }

    /// The field that a simplified JSON key names, and how well: rank 0 is the best.
    pub(super) fn of_key(key: &str, spec: Option<&ColumnSpec>) -> Option<(Self, usize)> {
        let mut given = spec.iter().flat_map(|spec| &spec.0);
        if let Some((field, _)) =
            given.clone().find(|(_, place)| matches!(place, Place::Title(title) if title == key))
        {
            return Some((*field, 0));
        }
        // Suricata's own timestamp says when it wrote the event.
        let key = if key == "flowstart" { "netflowstart" } else { key };
        let rank = |usual: &str| usual.split(' ').position(|name| name == key);
        let usual = NAMES.iter().find_map(|&(field, _, usual)| Some((field, 1 + rank(usual)?)));
        usual.filter(|(field, _)| given.all(|(named, _)| named != field))
    }
}

/// The position of each field in a row.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Columns([Option<usize>; FIELDS]);

impl Columns {
    pub(super) fn get(&self, field: Field) -> Option<usize> {
        self.0[field as usize]
    }

    pub(super) fn with(mut self, field: Field, position: Option<usize>) -> Self {
        self.0[field as usize] = position;
        self
    }

    /// The required fields that have no column.
    pub(super) fn missing(&self) -> Vec<&'static str> {
        let required = [Field::Src, Field::Dst, Field::Time].into_iter();
        required.filter(|&field| self.get(field).is_none()).map(Field::name).collect()
    }

    /// For JSON, whose fields are sorted into the positions of their own numbers.
    pub(super) fn in_own_order() -> Self {
        Self(std::array::from_fn(Some))
    }

    pub(super) fn from_names<'a>(names: impl Iterator<Item = &'a str>) -> Self {
        let titles: Vec<String> = names.map(|name| simplify(name.as_bytes())).collect();
        Self::from_titles(&titles, None).unwrap_or_default()
    }

    /// Reads `header` by the usual names and then by `spec`. `None` if `spec` names a column
    /// that is not there.
    pub(super) fn from_header(header: Fields<'_>, spec: Option<&ColumnSpec>) -> Option<Self> {
        Self::from_titles(&titles(header), spec)
    }

    fn from_titles(titles: &[String], spec: Option<&ColumnSpec>) -> Option<Self> {
        let find = |name: &str| titles.iter().position(|title| title == name);
        let mut columns = Self(NAMES.map(|(.., usual)| usual.split(' ').find_map(find)));
        if columns.get(Field::Time).is_none() {
            columns.0.swap(Field::Time as usize, Field::Date as usize);
        }
        for (field, place) in spec.iter().flat_map(|spec| &spec.0) {
            let position = match place {
                Place::Position(position) => *position,
                Place::Title(title) => find(title)?,
            };
            columns
                .0
                .iter_mut()
                .filter(|taken| **taken == Some(position))
                .for_each(|taken| *taken = None);
            columns = columns.with(*field, Some(position));
        }
        Some(columns)
    }
}

pub(super) fn titles(header: Fields<'_>) -> Vec<String> {
    header.iter().map(simplify).collect()
}

pub(super) fn simplify(title: &[u8]) -> String {
    let title = String::from_utf8_lossy(title).to_lowercase();
    // A unit in brackets, as in "Time (UTC)", is no part of the name.
    let name = title.split(['(', '[']).next().unwrap_or_default();
    name.chars().filter(|c| c.is_alphanumeric()).collect()
}

#[derive(Debug, Clone, PartialEq)]
enum Place {
    Position(usize),
    Title(String),
}

/// The user's column list: `src,dst,-,time` by position, or `src=Client,time=3` by title or number.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct ColumnSpec(Vec<(Field, Place)>);

impl ColumnSpec {
    /// The columns, if the list needs no header to find them.
    pub(super) fn by_position(&self) -> Option<Columns> {
        let columns =
            self.0.iter().try_fold(Columns::default(), |columns, (field, place)| match place {
                Place::Position(position) => Some(columns.with(*field, Some(*position))),
                Place::Title(_) => None,
            });
        columns.filter(|columns| columns.missing().is_empty())
    }
}

impl FromStr for ColumnSpec {
    type Err = String;

    fn from_str(list: &str) -> Result<Self, String> {
        let mut places: Vec<(Field, Place)> = Vec::new();
        for (position, item) in list.split(',').map(str::trim).enumerate() {
            let (name, place) =
                match item.split_once('=').map(|(name, at)| (name.trim(), at.trim())) {
                    None if ["", "-", "_"].contains(&item) => continue,
                    None => (item, Place::Position(position)),
                    Some((name, at)) => match at.parse::<usize>() {
                        Ok(0) => return Err("columns are numbered from 1".to_owned()),
                        Ok(number) => (name, Place::Position(number - 1)),
                        Err(_) => (name, Place::Title(simplify(at.as_bytes()))),
                    },
                };
            let Some(&(field, ..)) =
                NAMES[..NAMEABLE].iter().find(|(_, own, _)| own.eq_ignore_ascii_case(name))
            else {
                let known = NAMES.map(|(_, own, _)| own)[..NAMEABLE].join(", ");
                return Err(format!(
                    "{name:?} is not a field; use {known}, or - to pass over a column"
                ));
            };
            if places.iter().any(|(earlier, _)| *earlier == field) {
                return Err(format!("{name:?} is given twice"));
            }
            places.push((field, place));
        }
        Ok(Self(places))
    }
}

crate::model::textual::deserialize_from_text!(ColumnSpec);
