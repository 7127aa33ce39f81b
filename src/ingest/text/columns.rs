//! Which column holds what. The user's list comes first, then a product's own titles, and then the
//! usual ones.

use std::str::FromStr;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::ingest) enum Field {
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
    /// A column that only one product has, numbered from 0 to [`OWN_FIELDS`] - 1 in its file.
    Own(u8),
}

const USUAL_FIELDS: usize = NAMES.len();
const OWN_FIELDS: usize = 12;
pub(in crate::ingest) const FIELDS: usize = USUAL_FIELDS + OWN_FIELDS;
const NAMEABLE: usize = Field::End.index();

/// A product's titles for some fields, written as in [`NAMES`].
pub(in crate::ingest) type OwnTitles = &'static [(Field, &'static str)];

/// Each field, its own name, and the headers that mean it, best first, in lower case and
/// without punctuation.
const NAMES: &[(Field, &str, &str)] = &[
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
];

impl Field {
    #[inline(always)]
    pub(in crate::ingest) const fn index(self) -> usize {
        match self {
            Self::Time => 0,
            Self::Date => 1,
            Self::Src => 2,
            Self::Dst => 3,
            Self::SrcPort => 4,
            Self::DstPort => 5,
            Self::Protocol => 6,
            Self::Packets => 7,
            Self::Bytes => 8,
            Self::Weight => 9,
            Self::Label => 10,
            Self::SentPackets => 11,
            Self::ReplyPackets => 12,
            Self::SentBytes => 13,
            Self::ReplyBytes => 14,
            Self::End => 15,
            Self::Duration => 16,
            Self::TcpFlags => 17,
            Self::SamplingRate => 18,
            Self::Own(number) => USUAL_FIELDS + number as usize,
        }
    }

    pub(in crate::ingest) fn name(self) -> &'static str {
        NAMES.get(self.index()).map_or("field", |(_, name, _)| name)
    }
}

/// The titles of a header or the keys of an object, in lower case and without punctuation.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(in crate::ingest) struct Titles(Vec<String>);

impl Titles {
    pub(in crate::ingest) fn of(titles: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Self {
        Self(titles.into_iter().map(|title| simplify(title.as_ref())).collect())
    }

    pub(in crate::ingest) fn iter(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(String::as_str)
    }

    /// Whether all of `wanted`, which spaces divide, are among them.
    pub(in crate::ingest) fn has(&self, wanted: &str) -> bool {
        wanted.split(' ').all(|title| self.position(title).is_some())
    }

    pub(in crate::ingest) fn has_any(&self, wanted: &str) -> bool {
        wanted.split(' ').any(|title| self.position(title).is_some())
    }

    fn position(&self, wanted: &str) -> Option<usize> {
        self.iter().position(|title| title == wanted)
    }
}

/// The position of each field in a row.
#[derive(Debug, Clone, PartialEq)]
pub(in crate::ingest) struct Columns([Option<usize>; FIELDS]);

impl Default for Columns {
    fn default() -> Self {
        Self([None; FIELDS])
    }
}

impl Columns {
    #[inline(always)]
    pub(in crate::ingest) fn get(&self, field: Field) -> Option<usize> {
        self.0[field.index()]
    }

    pub(in crate::ingest) fn with(mut self, field: Field, position: Option<usize>) -> Self {
        self.0[field.index()] = position;
        self
    }

    /// The required fields that have no column.
    pub(in crate::ingest) fn missing(&self) -> Vec<&'static str> {
        let required = [Field::Src, Field::Dst, Field::Time].into_iter();
        required.filter(|&field| self.get(field).is_none()).map(Field::name).collect()
    }

    pub(in crate::ingest) fn is_complete(&self) -> bool {
        self.missing().is_empty()
    }

    /// For JSON, whose fields are sorted into the positions of their own numbers.
    pub(in crate::ingest) fn in_own_order() -> Self {
        Self(std::array::from_fn(Some))
    }
}

/// How the columns of one log are named, beside the usual titles.
#[derive(Debug, Clone, Default)]
pub(in crate::ingest) struct Naming {
    pub(in crate::ingest) given: Option<ColumnSpec>,
    pub(in crate::ingest) own: OwnTitles,
}

impl Naming {
    /// Every title that has a meaning, the best for each field first.
    fn meanings(&self) -> impl Iterator<Item = (Field, &'static str)> {
        let usual = NAMES.iter().map(|&(field, _, titles)| (field, titles));
        let all = self.own.iter().copied().chain(usual);
        all.flat_map(|(field, titles)| titles.split(' ').map(move |title| (field, title)))
    }

    fn given(&self) -> impl Iterator<Item = &(Field, Place)> {
        self.given.iter().flat_map(|spec| &spec.0)
    }

    /// The field that a simplified JSON key names, and how well: rank 0 is the best.
    pub(in crate::ingest) fn field_of_key(&self, key: &str) -> Option<(Field, usize)> {
        let is_key = |place: &Place| matches!(place, Place::Title(title) if title == key);
        if let Some((field, _)) = self.given().find(|(_, place)| is_key(place)) {
            return Some((*field, 0));
        }
        // Suricata's own timestamp says when it wrote the event.
        let key = if key == "flowstart" { "netflowstart" } else { key };
        let (rank, (field, _)) =
            (1..).zip(self.meanings()).find(|(_, (_, title))| *title == key)?;
        self.given().all(|(named, _)| *named != field).then_some((field, rank))
    }

    /// `None` if the user's list names a column that is not there.
    pub(in crate::ingest) fn columns(&self, titles: &Titles) -> Option<Columns> {
        let mut columns = Columns::default();
        for (field, title) in self.meanings() {
            let free = |position: &usize| !columns.0.contains(&Some(*position));
            let found = columns.get(field).or_else(|| titles.position(title).filter(free));
            columns.0[field.index()] = found;
        }
        if columns.get(Field::Time).is_none() {
            columns.0.swap(Field::Time.index(), Field::Date.index());
        }
        for (field, place) in self.given() {
            let position = match place {
                Place::Position(position) => *position,
                Place::Title(title) => titles.position(title)?,
            };
            columns.0.iter_mut().for_each(|taken| _ = taken.take_if(|taken| *taken == position));
            columns = columns.with(*field, Some(position));
        }
        Some(columns)
    }

    /// The columns, if the user's list needs no header to find them.
    pub(in crate::ingest) fn positions(&self) -> Option<Columns> {
        let columns =
            self.given().try_fold(Columns::default(), |columns, (field, place)| match place {
                Place::Position(position) => Some(columns.with(*field, Some(*position))),
                Place::Title(_) => None,
            });
        columns.filter(Columns::is_complete)
    }
}

pub(in crate::ingest) fn simplify(title: &[u8]) -> String {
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
                let known =
                    Vec::from_iter(NAMES[..NAMEABLE].iter().map(|&(_, own, _)| own)).join(", ");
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
