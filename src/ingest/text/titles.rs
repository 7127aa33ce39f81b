//! The fields of a flow that a table can have, and the titles under which they usually come.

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
    /// Counts from the source, and back to it.
    SentPackets,
    ReplyPackets,
    SentBytes,
    ReplyBytes,
    End,
    /// In seconds.
    Duration,
    DurationMillis,
    DurationMicros,
    DurationNanos,
    /// `answered`, `refused` or `unanswered`.
    Outcome,
    /// Zeek's `conn_state` and `history`.
    State,
    History,
    /// What a firewall did.
    Action,
    TcpFlags,
    IcmpType,
    /// Whether each end is inside the network.
    SrcIsLocal,
    DstIsLocal,
    SamplingRate,
    /// The exporter or interface that saw the flow.
    Observer,
    /// A column that only one product has, numbered from 0 to [`OWN_FIELDS`] - 1 in its file.
    Own(u8),
}

const OWN_FIELDS: usize = 12;
pub(super) const FIELDS: usize = NAMES.len() + OWN_FIELDS;

/// A product's titles for some fields, written as in [`NAMES`].
pub(in crate::ingest) type OwnTitles = &'static [(Field, &'static str)];

/// Each field, its name in `--columns`, and the titles that mean it: best first, in lower case and
/// without punctuation. The start of a connection goes before the time at which it was reported.
pub(super) const NAMES: &[(Field, &str, &str)] = &[
    (
        Field::Time,
        "time",
        "timeflowstartns timeflowstart netflowstart flowstart eventstart starttime stime start \
         timestampstart flowstarttime sessionstart startedat firstseen datefirstseen time \
         timestamp ts datetime eventtime epoch unixtime timegenerated timereceivedns \
         timereceived",
    ),
    (Field::Date, "date", "date day"),
    (
        Field::Src,
        "src",
        "srcip sourceip srcaddr sourceaddress srcaddress sourceipaddress ipsrc saddr clientip \
         src source from client idorigh origh sa pktsrcaddr srcipaddr sourceipv4address \
         ipv4srcaddr",
    ),
    (
        Field::Dst,
        "dst",
        "dstip destip destinationip dstaddr destaddr destinationaddress dstaddress \
         destinationipaddress ipdst daddr serverip dst dest destination target to server \
         idresph resph da pktdstaddr dstipaddr destinationipv4address ipv4dstaddr",
    ),
    (
        Field::SrcPort,
        "src_port",
        "srcport sourceport sport clientport idorigp origp sp srcpt l4srcport portsrc",
    ),
    (
        Field::DstPort,
        "dst_port",
        "dstport destport destinationport dport serverport port idrespp respp dp dstpt \
         l4dstport portdst",
    ),
    (
        Field::Protocol,
        "protocol",
        "ipproto networkiananumber networktransport transport protocol proto pr",
    ),
    (Field::Packets, "packets", "packets pkts totpkts totalpackets networkpackets netflowpkts"),
    (Field::Bytes, "bytes", "bytes octets totbytes totalbytes networkbytes netflowbytes"),
    (Field::Weight, "weight", "weight"),
    (Field::Label, "label", "label attack attackname activity"),
    (
        Field::SentPackets,
        "sent_packets",
        "srcpackets sentpackets packetssent sourcepackets origpkts flowpktstoserver ipkt inpkts \
         srcpkts spkts totalfwdpacket totalfwdpackets totfwdpkts",
    ),
    (
        Field::ReplyPackets,
        "reply_packets",
        "dstpackets replypackets receivedpackets packetsreceived destinationpackets resppkts \
         flowpktstoclient opkt outpkts dstpkts dpkts totalbwdpackets totalbackwardpackets \
         totbwdpkts",
    ),
    (
        Field::SentBytes,
        "sent_bytes",
        "origipbytes srcbytes sentbytes bytessent sourcebytes origbytes flowbytestoserver ibyt \
         inbytes sbytes totallengthoffwdpacket totallengthoffwdpackets totlenfwdpkts",
    ),
    (
        Field::ReplyBytes,
        "reply_bytes",
        "respipbytes dstbytes replybytes receivedbytes bytesreceived destinationbytes respbytes \
         flowbytestoclient obyt outbytes dbytes totallengthofbwdpacket totallengthofbwdpackets \
         totlenbwdpkts",
    ),
    (
        Field::End,
        "end",
        "end te endtime eventend flowend netflowend timestampend timeflowendns timeflowend",
    ),
    (Field::Duration, "duration", "duration dur td durationsec durationseconds"),
    (
        Field::DurationMillis,
        "duration_ms",
        "durationms durationmsec durationmillis durationmilliseconds flowdurationmilliseconds",
    ),
    (
        Field::DurationMicros,
        "duration_us",
        "durationus durationµs durationusec durationmicros durationmicroseconds",
    ),
    (Field::DurationNanos, "duration_ns", "durationns durationnanoseconds eventduration"),
    (Field::Outcome, "outcome", "outcome"),
    (Field::State, "state", "connstate zeekconnectionstate state"),
    (Field::History, "history", "history zeekconnectionhistory"),
    (Field::Action, "action", "action deviceaction"),
    (Field::TcpFlags, "tcp_flags", "tcpflags flg flags"),
    (Field::IcmpType, "icmp_type", "icmptype"),
    (Field::SrcIsLocal, "local_orig", "localorig"),
    (Field::DstIsLocal, "local_resp", "localresp"),
    (Field::SamplingRate, "sampling_rate", "samplingrate"),
    (Field::Observer, "observer", "sampleraddress exporter"),
];

impl Field {
    /// Its place in [`NAMES`], or after them.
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
            Self::DurationMillis => 17,
            Self::DurationMicros => 18,
            Self::DurationNanos => 19,
            Self::Outcome => 20,
            Self::State => 21,
            Self::History => 22,
            Self::Action => 23,
            Self::TcpFlags => 24,
            Self::IcmpType => 25,
            Self::SrcIsLocal => 26,
            Self::DstIsLocal => 27,
            Self::SamplingRate => 28,
            Self::Observer => 29,
            Self::Own(number) => NAMES.len() + number as usize,
        }
    }

    pub(in crate::ingest) fn name(self) -> &'static str {
        NAMES.get(self.index()).map_or("field", |(_, name, _)| name)
    }
}
