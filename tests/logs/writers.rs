//! Writes flows as each program would, in the order in which it would.

use std::net::IpAddr;

use salient::ingest::Flow;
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
}

impl Row {
    fn of(flow: &Flow) -> Self {
        let halves = |count: Option<u64>| [count.unwrap() / 2, count.unwrap().div_ceil(2)];
        let ports = [flow.src_port.unwrap(), flow.dst_port.unwrap()];
        Self {
            start: flow.time.unix_micros() / 1_000_000,
            lasted: [0, 0, 1, 30, 600][usize::from(ports[0]) % 5],
            hosts: [flow.src, flow.dst],
            ports,
            protocol: flow.protocol.unwrap(),
            packets: halves(flow.packets),
            bytes: halves(flow.bytes),
        }
    }

    /// The reply and then the request, each with only its own counts.
    fn directions(self) -> [Self; 2] {
        let own = |[first, _]: [u64; 2]| [first, 0];
        let mut back = self;
        back.hosts.reverse();
        back.ports.reverse();
        back.packets.reverse();
        back.bytes.reverse();
        [back, self].map(|row| Self { packets: own(row.packets), bytes: own(row.bytes), ..row })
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
        let mut rows = Vec::from_iter(flows.iter().map(Row::of));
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

pub(crate) const PLAIN: Writer = Writer {
    name: "plain CSV",
    order: Order::ByStart,
    head: "time,src,dst,src_port,dst_port,protocol,packets,bytes\n",
    row: |r| {
        joined(
            ",",
            &[
                &r.start,
                &r.hosts[0],
                &r.hosts[1],
                &r.ports[0],
                &r.ports[1],
                &r.protocol,
                &total(r.packets),
                &total(r.bytes),
            ],
        )
    },
    tail: "",
};

pub(crate) const ZEEK: Writer = Writer {
    name: "Zeek",
    order: Order::ByEnd,
    head: "#separator \\x09\n#path\tconn\n#fields\tts\tuid\tid.orig_h\tid.orig_p\tid.resp_h\tid.resp_p\t\
           proto\tduration\torig_bytes\torig_pkts\torig_ip_bytes\tresp_pkts\tresp_ip_bytes\n#types\ttime\n",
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
            let bytes =
                json!({"orig_bytes": 1, "orig_ip_bytes": r.bytes[0], "resp_ip_bytes": r.bytes[1]});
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
                        "start": r.at(7200, "%FT%T.000000+0200"),
                    },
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
                    &"...AP.SF",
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
        head: "StartTime\tDur\tProto\tSrcAddr\tSport\tDir\tDstAddr\tDport\tTotPkts\tTotBytes\tSrcBytes\n",
        row: |r| {
            joined(
                "\t",
                &[
                    &r.at(0, "%Y/%m/%d %T.000000"),
                    &r.lasted,
                    &r.name(),
                    &r.hosts[0],
                    &r.ports[0],
                    &"   ->",
                    &r.hosts[1],
                    &r.ports[1],
                    &total(r.packets),
                    &total(r.bytes),
                    &r.bytes[0],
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
