//! Writes flows as each program would, in the order in which it would.

use std::net::IpAddr;

use salient::ingest::{Flow, Outcome};
use serde_json::json;

/// A flow, spelled out. Counts are from the initiator and from the responder.
#[derive(Clone, Copy)]
pub(crate) struct Row {
    start: i64,
    lasted: i64,
    hosts: [IpAddr; 2],
    ports: [u16; 2],
    protocol: u8,
    packets: [u64; 2],
    bytes: [u64; 2],
    pub(crate) outcome: Outcome,
    is_reply: bool,
}

impl Row {
    fn of(flow: &Flow) -> Self {
        let ports = [flow.src_port.unwrap(), flow.dst_port.unwrap()];
        Self {
            start: flow.time.unix_micros() / 1_000_000,
            lasted: [0, 0, 1, 30, 600][usize::from(ports[0]) % 5],
            hosts: [flow.src, flow.dst],
            ports,
            protocol: flow.protocol.unwrap(),
            packets: [flow.src_packets(), flow.dst_packets()].map(Option::unwrap),
            bytes: [flow.src_bytes(), flow.dst_bytes()].map(Option::unwrap),
            outcome: flow.outcome.unwrap_or(Outcome::Unanswered),
            is_reply: false,
        }
    }

    /// Connections of every outcome, in the order of their starts and of their source ports.
    pub(crate) fn random(count: usize, random: &mut fastrand::Rng) -> Vec<Self> {
        let row = |index: usize| {
            let is_ipv6 = random.u8(..5) == 0;
            let mut host = |net: u8| match is_ipv6 {
                true => IpAddr::from([0x2001, 0xdb8, net.into(), 0, 0, 0, 0, random.u16(1..)]),
                false => IpAddr::from([10, net, random.u8(..), random.u8(1..255)]),
            };
            let hosts = [host(1), host(2)];
            let (outcome, protocol, packets) = match random.u8(..4) {
                0 => (Outcome::Refused, 6, [1, 1]),
                1 => (Outcome::Unanswered, random.choice([6, 17]).unwrap(), [random.u64(1..3), 0]),
                _ => (
                    Outcome::Answered,
                    random.choice([6, 17]).unwrap(),
                    [random.u64(3..9999), random.u64(3..9999)],
                ),
            };
            let size = if outcome == Outcome::Answered { random.u64(200..1500) } else { 60 };
            Self {
                start: 1_737_027_000 + index as i64 / 3,
                lasted: random.i64(0..50),
                hosts,
                ports: [32_768 + index as u16, random.u16(1..1024)],
                protocol,
                packets,
                bytes: [packets[0] * size, packets[1] * if is_ipv6 { size } else { size - 20 }],
                outcome,
                is_reply: false,
            }
        };
        (0..count).map(row).collect()
    }

    /// As `flows --wide` prints it.
    pub(crate) fn as_wide_cells(&self) -> Vec<String> {
        let cells: [&dyn std::fmt::Display; 14] = [
            &self.at(0, "%FT%TZ"),
            &self.hosts[0],
            &self.hosts[1],
            &self.ports[0],
            &self.ports[1],
            &self.protocol,
            &total(self.packets),
            &total(self.bytes),
            &self.lasted,
            &self.outcome.name(),
            &self.packets[0],
            &self.packets[1],
            &self.bytes[0],
            &self.bytes[1],
        ];
        cells.map(ToString::to_string).into()
    }

    /// The reply, if there is one, and then the request, each with only its own counts.
    fn directions(self) -> impl Iterator<Item = Self> {
        let own = |[first, _]: [u64; 2]| [first, 0];
        let mut back = Self { is_reply: true, ..self };
        back.hosts.reverse();
        back.ports.reverse();
        back.packets.reverse();
        back.bytes.reverse();
        let rows = [back, self].into_iter().filter(|row| row.packets[0] > 0);
        rows.map(move |row| Self { packets: own(row.packets), bytes: own(row.bytes), ..row })
    }

    /// One of three spellings, for an answered, a refused and an unanswered connection.
    fn by_outcome(
        &self,
        answered: &'static str,
        refused: &'static str,
        unanswered: &'static str,
    ) -> &'static str {
        match self.outcome {
            Outcome::Answered => answered,
            Outcome::Refused => refused,
            _ => unanswered,
        }
    }

    fn zeek_state(&self) -> &'static str {
        self.by_outcome("SF", "REJ", "S0")
    }

    fn nfdump_flags(&self) -> &'static str {
        match self.protocol {
            6 if self.is_reply => self.by_outcome("...AP.SF", "...A.R..", ""),
            6 => self.by_outcome("...AP.SF", "......S.", "......S."),
            _ => "........",
        }
    }

    fn at(&self, seconds: i64, pattern: &str) -> String {
        let instant = jiff::Timestamp::from_second(self.start + seconds).unwrap();
        jiff::fmt::strtime::format(pattern, &instant.to_zoned_datetime(jiff::tz::TimeZone::UTC))
            .unwrap()
    }

    fn name(&self) -> &'static str {
        if self.protocol == 6 { "tcp" } else { "udp" }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Order {
    ByStart,
    ByEnd,
    /// By end, with a row for each direction.
    OneWay,
}

pub(crate) struct Writer {
    pub(crate) name: &'static str,
    order: Order,
    head: &'static str,
    row: fn(Row) -> String,
    tail: &'static str,
}

impl Writer {
    pub(crate) fn write(&self, flows: &[Flow]) -> String {
        self.write_rows(&Vec::from_iter(flows.iter().map(Row::of)))
    }

    pub(crate) fn write_rows(&self, rows: &[Row]) -> String {
        let mut rows = rows.to_vec();
        if self.order != Order::ByStart {
            rows.sort_by_key(|row| row.start + row.lasted);
        }
        if self.order == Order::OneWay {
            rows = rows.into_iter().flat_map(Row::directions).collect();
        }
        let body = rows.into_iter().map(|row| (self.row)(row) + "\n");
        format!("{}{}{}", self.head, String::from_iter(body), self.tail)
    }
}

fn joined(separator: &str, fields: &[&dyn std::fmt::Display]) -> String {
    Vec::from_iter(fields.iter().map(ToString::to_string)).join(separator)
}

fn total([sent, reply]: [u64; 2]) -> u64 {
    sent + reply
}

/// The formats that have all it takes to tell every outcome. The others may leave it unknown.
pub(crate) const WITH_OUTCOMES: [&str; 6] =
    ["plain CSV", "Zeek", "Zeek JSON", "Suricata", "nfdump", "Argus"];

pub(crate) const PLAIN: Writer = Writer {
    name: "plain CSV",
    order: Order::ByStart,
    head: "time,src,dst,src_port,dst_port,protocol,packets,bytes,\
           duration,outcome,src_packets,dst_packets,src_bytes,dst_bytes\n",
    row: |r| r.as_wide_cells().join(","),
    tail: "",
};

pub(crate) const ZEEK: Writer = Writer {
    name: "Zeek",
    order: Order::ByEnd,
    head: "#separator \\x09\n#path\tconn\n#fields\tts\tuid\tid.orig_h\tid.orig_p\tid.resp_h\tid.resp_p\t\
           proto\tduration\torig_bytes\tconn_state\torig_pkts\torig_ip_bytes\tresp_pkts\tresp_ip_bytes\n#types\ttime\n",
    row: |r| {
        joined(
            "\t",
            &[
                &r.start,
                &"C1",
                &r.hosts[0],
                &r.ports[0],
                &r.hosts[1],
                &r.ports[1],
                &r.name(),
                &r.lasted,
                &"-",
                &r.zeek_state(),
                &r.packets[0],
                &r.bytes[0],
                &r.packets[1],
                &r.bytes[1],
            ],
        )
    },
    tail: "#close\t2025-01-16-13-00-00\n",
};

/// It has no counts of packets or bytes.
pub(crate) const LINCOLN: Writer = Writer {
    name: "tcpdump.list",
    order: Order::ByEnd,
    head: "",
    row: |r| {
        joined(
            " ",
            &[
                &1,
                &r.at(0, "%m/%d/%Y %H:%M:%S"),
                &"00:00:01",
                &if r.protocol == 6 { "http" } else { "domain/u" },
                &r.ports[0],
                &r.ports[1],
                &r.hosts[0],
                &r.hosts[1],
                &"0 -",
            ],
        )
    },
    tail: "",
};

pub(crate) const OTHERS: [Writer; 11] = [
    ZEEK,
    Writer {
        name: "Zeek JSON",
        order: Order::ByEnd,
        head: "",
        row: |r| {
            let sent = json!({"ts": r.at(0, "%FT%TZ"), "uid": "C1", "id.orig_h": r.hosts[0], "id.orig_p": r.ports[0], "orig_pkts": r.packets[0]});
            let reply = json!({"id.resp_h": r.hosts[1], "id.resp_p": r.ports[1], "resp_pkts": r.packets[1], "proto": r.name()});
            let bytes = json!({"duration": r.lasted, "conn_state": r.zeek_state(), "orig_bytes": 1, "orig_ip_bytes": r.bytes[0], "resp_ip_bytes": r.bytes[1]});
            format!("{sent}{reply}{bytes}").replace("}{", ",")
        },
        tail: "",
    },
    Writer {
        name: "Suricata",
        order: Order::ByEnd,
        head: "{\"timestamp\":\"2025-01-16T11:00:00.000000+0000\",\"event_type\":\"stats\",\"stats\":{\"uptime\":8}}\n",
        row: |r| {
            let event = |kind| {
                json!({
                    "timestamp": r.at(r.lasted + 60, "%FT%T.000000+0000"), "flow_id": 1, "event_type": kind,
                    "src_ip": r.hosts[0], "src_port": r.ports[0], "dest_ip": r.hosts[1], "dest_port": r.ports[1],
                    "proto": r.name().to_uppercase(),
                    "flow": {
                        "pkts_toserver": r.packets[0], "pkts_toclient": r.packets[1],
                        "bytes_toserver": r.bytes[0], "bytes_toclient": r.bytes[1],
                        "start": r.at(7200, "%FT%T.000000+0200"), "end": r.at(r.lasted, "%FT%T.000000+0000"),
                    },
                    "tcp": (r.protocol == 6).then(|| json!({
                        "tcp_flags_ts": r.by_outcome("1b", "02", "02"), "tcp_flags_tc": r.by_outcome("1b", "14", "00"),
                    })),
                })
            };
            joined("\n", &[&event("alert"), &event("netflow"), &event("flow")])
        },
        tail: "",
    },
    Writer {
        name: "nfdump",
        order: Order::OneWay,
        head: "ts,te,td,sa,da,sp,dp,pr,flg,ipkt,ibyt,opkt,obyt\n",
        row: |r| {
            joined(
                ",",
                &[
                    &r.at(0, "%F %T"),
                    &r.at(r.lasted, "%F %T"),
                    &r.lasted,
                    &r.hosts[0],
                    &r.hosts[1],
                    &r.ports[0],
                    &r.ports[1],
                    &r.name().to_uppercase(),
                    &r.nfdump_flags(),
                    &r.packets[0],
                    &r.bytes[0],
                    &"0,0",
                ],
            )
        },
        tail: "Summary\nflows,bytes,packets,avg_bps,avg_pps,avg_bpp\n1,2,3,4,5,6\n",
    },
    Writer {
        name: "nfdump 1.7.5",
        order: Order::OneWay,
        head: "firstSeen,duration,proto,srcAddr,srcPort,dstAddr,dstPort,packets,bytes,flows\n",
        row: |r| {
            joined(
                ",",
                &[
                    &r.at(0, "%F %T.000"),
                    &r.lasted,
                    &r.protocol,
                    &r.hosts[0],
                    &r.ports[0],
                    &r.hosts[1],
                    &r.ports[1],
                    &r.packets[0],
                    &r.bytes[0],
                    &1,
                ],
            )
        },
        tail: "",
    },
    Writer {
        name: "Argus",
        order: Order::ByEnd,
        head: "StartTime\tDur\tProto\tSrcAddr\tSport\tDir\tDstAddr\tDport\tState\tTotPkts\tTotBytes\tSrcBytes\tSrcPkts\n",
        row: |r| {
            joined(
                "\t",
                &[
                    &r.at(0, "%Y/%m/%d %T.000000"),
                    &r.lasted,
                    &r.name(),
                    &r.hosts[0],
                    &r.ports[0],
                    &if r.protocol == 6 {
                        "   ->"
                    } else {
                        r.by_outcome("  <->", "   ->", "   ->")
                    },
                    &r.hosts[1],
                    &r.ports[1],
                    &if r.protocol == 6 {
                        r.by_outcome("FSPA_FSPA", "S_RA", "S_")
                    } else {
                        r.by_outcome("CON", "INT", "INT")
                    },
                    &total(r.packets),
                    &total(r.bytes),
                    &r.bytes[0],
                    &r.packets[0],
                ],
            )
        },
        tail: "",
    },
    Writer {
        name: "AWS VPC",
        order: Order::OneWay,
        head: "2 987654321012 eni-1 - - - - - - - 1737027000 1737027060 - NODATA\n",
        row: |r| {
            joined(
                " ",
                &[
                    &"2 987654321012 eni-1",
                    &r.hosts[0],
                    &r.hosts[1],
                    &r.ports[0],
                    &r.ports[1],
                    &r.protocol,
                    &r.packets[0],
                    &r.bytes[0],
                    &r.start,
                    &(r.start + r.lasted),
                    &"ACCEPT OK",
                ],
            )
        },
        tail: "",
    },
    Writer {
        name: "AWS VPC in a custom order",
        order: Order::OneWay,
        head: "end dstport dstaddr srcport srcaddr bytes packets protocol start\n",
        row: |r| {
            joined(
                " ",
                &[
                    &(r.start + r.lasted),
                    &r.ports[1],
                    &r.hosts[1],
                    &r.ports[0],
                    &r.hosts[0],
                    &r.bytes[0],
                    &r.packets[0],
                    &r.protocol,
                    &r.start,
                ],
            )
        },
        tail: "1737027060 - - - - - - - 1737027000\n",
    },
    Writer {
        name: "CICFlowMeter",
        order: Order::ByEnd,
        head: "Flow ID, Source IP, Source Port, Destination IP, Destination Port, Protocol, Timestamp, Flow Duration, \
               Total Fwd Packets, Total Backward Packets,Total Length of Fwd Packets, Total Length of Bwd Packets, Label\n",
        row: |r| {
            joined(
                ",",
                &[
                    &"id",
                    &r.hosts[0],
                    &r.ports[0],
                    &r.hosts[1],
                    &r.ports[1],
                    &r.protocol,
                    &r.at(0, "%d/%m/%Y %I:%M:%S %p"),
                    &(r.lasted * 1_000_000),
                    &r.packets[0],
                    &r.packets[1],
                    &r.bytes[0],
                    &r.bytes[1],
                    &"BENIGN",
                ],
            )
        },
        tail: "",
    },
    Writer {
        name: "goflow2",
        order: Order::OneWay,
        head: "{\"type\":\"SFLOW_5\",\"time_received_ns\":1737027000000000000,\"src_addr\":\"\",\"dst_addr\":\"\",\"etype\":\"ARP\"}\n",
        row: |r| {
            json!({
                "type": "IPFIX", "time_received_ns": (r.start + r.lasted + 15) * 1_000_000_000, "sampling_rate": 0,
                "time_flow_start_ns": r.start * 1_000_000_000, "time_flow_end_ns": (r.start + r.lasted) * 1_000_000_000,
                "bytes": r.bytes[0], "packets": r.packets[0], "src_addr": r.hosts[0], "dst_addr": r.hosts[1],
                "proto": r.name().to_uppercase(), "src_port": r.ports[0], "dst_port": r.ports[1], "as_path": [],
            })
            .to_string()
        },
        tail: "",
    },
    Writer {
        name: "nested JSON Lines",
        order: Order::ByEnd,
        head: "",
        row: |r| {
            json!({
                "@timestamp": r.start * 1000,
                "source": {"ip": r.hosts[0], "port": r.ports[0]},
                "destination": {"ip": r.hosts[1], "port": r.ports[1]},
                "network": {"transport": r.name(), "packets": total(r.packets), "bytes": total(r.bytes)},
            })
            .to_string()
        },
        tail: "",
    },
];
