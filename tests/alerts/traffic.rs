//! Traffic written connection by connection, over a small closed network.

use salient::simulate::Scenario;

/// What a connection did: its outcome, and the bytes that were sent and received.
#[derive(Clone, Copy)]
pub(crate) enum Did {
    Exchange(u64, u64),
    Refused,
    Unanswered,
}

pub(crate) struct Traffic(Vec<(u32, String)>);

impl Traffic {
    /// Five clients that take turns with a server, for so many minutes.
    pub(crate) fn quiet(minutes: u32) -> Self {
        let mut traffic = Self(Vec::new());
        for minute in 0..minutes {
            let did = Did::Exchange(900, 2000 + u64::from(minute * minute % 97) * 300);
            traffic.add(
                minute * 60 + minute % 50,
                &format!("10.1.0.{}", 1 + minute % 5),
                "10.0.0.100",
                443,
                did,
            );
        }
        traffic
    }

    /// A TCP connection, so many seconds from the start.
    pub(crate) fn add(&mut self, second: u32, src: &str, dst: &str, port: u32, did: Did) {
        let (outcome, packets, bytes) = match did {
            Did::Exchange(sent, received) => {
                ("answered", [sent, received].map(|bytes| 4 + bytes / 1400), [sent, received])
            }
            Did::Refused => ("refused", [1, 1], [60, 40]),
            Did::Unanswered => ("unanswered", [1, 0], [60, 0]),
        };
        let row = format!(
            "{src},{dst},{},{port},tcp,{outcome},{},{},{},{}",
            32_768 + self.0.len() % 28_000,
            packets[0],
            packets[1],
            bytes[0],
            bytes[1]
        );
        self.0.push((second, row));
    }

    /// `src` tries `port` on so many addresses of `network`, one a second.
    pub(crate) fn sweep(&mut self, minute: u32, src: &str, network: &str, port: u32, hosts: u32) {
        for host in 0..hosts {
            self.add(minute * 60 + host, src, &format!("{network}.{host}"), port, Did::Unanswered);
        }
    }

    pub(crate) fn csv(mut self) -> String {
        self.0.sort_by_key(|&(second, _)| second);
        let start = Scenario::default().start.unix_micros() / 1_000_000;
        let rows =
            self.0.iter().map(|(second, row)| format!("{},{row}\n", start + i64::from(*second)));
        let header = "time,src,dst,src_port,dst_port,protocol,outcome,src_packets,dst_packets,src_bytes,dst_bytes\n";
        std::iter::once(header.to_owned()).chain(rows).collect()
    }
}
