//! Packets, capture files and exported datagrams, built byte by byte.

use std::net::{IpAddr, SocketAddr};

pub const FIN: u8 = 0x01;
pub const SYN: u8 = 0x02;
pub const RST: u8 = 0x04;
pub const PSH: u8 = 0x08;
pub const ACK: u8 = 0x10;
/// 2025-01-06T06:00:00Z, in seconds.
pub const START: u32 = 1_736_143_200;

pub fn octets(address: IpAddr) -> Vec<u8> {
    match address {
        IpAddr::V4(address) => address.octets().into(),
        IpAddr::V6(address) => address.octets().into(),
    }
}

/// Big-endian 16-bit words.
pub fn words(values: &[u16]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_be_bytes()).collect()
}

pub fn longs(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_be_bytes()).collect()
}

pub fn ip(src: &str, dst: &str, protocol: u8, payload: &[u8]) -> Vec<u8> {
    let [src, dst] = [src, dst].map(|host| octets(host.parse().unwrap()));
    let (length, protocol) = (payload.len() as u16, u16::from(protocol));
    let header = match src.len() {
        4 => words(&[0x4500, 20 + length, 7, 0, 0x4000 | protocol, 0]),
        _ => words(&[0x6000, 0, length, protocol << 8 | 64]),
    };
    [&header, &src, &dst, payload].concat()
}

/// `from` and `to` are addresses with ports. `rest` follows the ports.
fn transport(from: &str, to: &str, protocol: u8, rest: &[u8]) -> Vec<u8> {
    let [from, to] = [from, to].map(|end| end.parse::<SocketAddr>().unwrap());
    let segment = [&words(&[from.port(), to.port()]), rest].concat();
    ip(&from.ip().to_string(), &to.ip().to_string(), protocol, &segment)
}

pub fn tcp(from: &str, to: &str, flags: u8) -> Vec<u8> {
    transport(from, to, 6, &words(&[0, 0, 0, 0, 0x5000 | u16::from(flags), 512, 0, 0]))
}

pub fn udp(from: &str, to: &str, payload: &[u8]) -> Vec<u8> {
    transport(from, to, 17, &[&words(&[8 + payload.len() as u16, 0]), payload].concat())
}

/// Cuts an IP packet into fragments that carry `size` bytes each.
pub fn fragments(packet: &[u8], size: usize) -> Vec<Vec<u8>> {
    let is_v4 = packet[0] >> 4 == 4;
    let (header, payload) = packet.split_at(if is_v4 { 20 } else { 40 });
    let fragment = |(index, chunk): (usize, &[u8])| {
        let (offset, more) = ((index * size) as u16, u16::from((index + 1) * size < payload.len()));
        let (mut header, length) = (header.to_vec(), chunk.len() as u16);
        if is_v4 {
            header.splice(2..8, words(&[20 + length, 7, more << 13 | (offset / 8)]));
        } else {
            header.extend(words(&[u16::from(header[6]) << 8, offset | more, 0, 7]));
            header.splice(4..7, [words(&[8 + length]), vec![44]].concat());
        }
        [&header, chunk].concat()
    };
    payload.chunks(size).enumerate().map(fragment).collect()
}

/// An Ethernet frame. `headers` begins with the first EtherType.
pub fn ethernet(headers: &[u16], payload: &[u8]) -> Vec<u8> {
    [&[2; 12][..], &words(headers), payload].concat()
}

pub fn pcap_header(link: u32) -> Vec<u8> {
    longs(&[0xa1b2_c3d4, 0x0002_0004, 0, 0, 65_535, link])
}

/// At so many seconds after [`START`].
pub fn pcap_record(seconds: f64, data: &[u8]) -> Vec<u8> {
    let (micros, length) = ((seconds * 1e6).round() as u64, data.len() as u32);
    let stamp = [START + (micros / 1_000_000) as u32, (micros % 1_000_000) as u32];
    [&longs(&[stamp[0], stamp[1], length, length]), data].concat()
}

pub fn pcap(link: u32, packets: impl IntoIterator<Item = (f64, Vec<u8>)>) -> Vec<u8> {
    let records = packets.into_iter().flat_map(|(seconds, data)| pcap_record(seconds, &data));
    pcap_header(link).into_iter().chain(records).collect()
}

/// A capture of bare IP packets.
pub fn raw_pcap(packets: impl IntoIterator<Item = (f64, Vec<u8>)>) -> Vec<u8> {
    pcap(101, packets)
}

/// A big-endian pcapng block.
pub fn block(kind: u32, body: &[u8]) -> Vec<u8> {
    let mut body = body.to_vec();
    body.resize(body.len().next_multiple_of(4), 0);
    let length = longs(&[body.len() as u32 + 12]);
    [longs(&[kind]), length.clone(), body, length].concat()
}

/// A set of NetFlow v9 or IPFIX.
pub fn set(id: u16, body: &[u8]) -> Vec<u8> {
    [&words(&[id, 4 + body.len() as u16]), body].concat()
}

/// A template set: 0 for NetFlow v9, and 2 for IPFIX. A field is its element and its length.
pub fn template(set_id: u16, id: u16, fields: &[[u16; 2]]) -> Vec<u8> {
    set(set_id, &[words(&[id, fields.len() as u16]), words(fields.as_flattened())].concat())
}

/// `clock` is the uptime in milliseconds, and the time in seconds.
pub fn netflow9(clock: [u32; 2], domain: u32, sets: &[Vec<u8>]) -> Vec<u8> {
    [words(&[9, sets.len() as u16]), longs(&[clock[0], clock[1], 0, domain]), sets.concat()]
        .concat()
}

pub fn ipfix(seconds: u32, domain: u32, sets: &[Vec<u8>]) -> Vec<u8> {
    let sets = sets.concat();
    [words(&[10, 16 + sets.len() as u16]), longs(&[seconds, 0, domain]), sets].concat()
}

/// One direction of a TCP connection, or of UDP if it has no flags.
#[derive(Clone, Copy)]
pub struct OneWay {
    pub ends: [SocketAddr; 2],
    pub flags: u8,
    pub packets: u32,
    /// The exporter's uptime at its first and last packet.
    pub uptimes: [u32; 2],
}

impl OneWay {
    /// The layout of [`Self::record`].
    pub const FIELDS: [[u16; 2]; 10] =
        [[8, 4], [12, 4], [2, 4], [1, 4], [22, 4], [21, 4], [7, 2], [11, 2], [6, 1], [4, 1]];

    pub fn new(from: &str, to: &str, flags: u8, uptimes: [u32; 2]) -> Self {
        Self { ends: [from, to].map(|end| end.parse().unwrap()), flags, packets: 1, uptimes }
    }

    /// Each packet has 100 bytes.
    pub fn record(&self) -> Vec<u8> {
        let [from, to] = self.ends;
        let counts = longs(&[self.packets, 100 * self.packets, self.uptimes[0], self.uptimes[1]]);
        let last = vec![self.flags, if self.flags == 0 { 17 } else { 6 }];
        [octets(from.ip()), octets(to.ip()), counts, words(&[from.port(), to.port()]), last]
            .concat()
    }
}

pub fn netflow5(clock: [u32; 2], sampling: u16, flows: &[OneWay]) -> Vec<u8> {
    let header = [
        words(&[5, flows.len() as u16]),
        longs(&[clock[0], clock[1], 0, 0]),
        words(&[0, sampling]),
    ];
    let records = flows.iter().map(|flow| {
        let fields = flow.record();
        [&fields[..8], &[0; 8], &fields[8..28], &[0], &fields[28..], &[0; 9]].concat()
    });
    header.into_iter().chain(records).flatten().collect()
}

/// An XDR record: its type, and its padded body.
pub fn xdr(kind: u32, body: &[u8]) -> Vec<u8> {
    let padding = vec![0; body.len().next_multiple_of(4) - body.len()];
    [&longs(&[kind, (body.len() + padding.len()) as u32]), body, &padding].concat()
}

/// A datagram with one flow sample for each of these records.
pub fn sflow(rate: u32, records: &[Vec<u8>]) -> Vec<u8> {
    let samples = records
        .iter()
        .flat_map(|record| xdr(1, &[&longs(&[1, 1, rate, 0, 0, 1, 2, 1])[..], record].concat()));
    longs(&[5, 1, 0xc000_0201, 0, 1, 1000, records.len() as u32])
        .into_iter()
        .chain(samples)
        .collect()
}

pub fn sampled_frame(frame: &[u8]) -> Vec<u8> {
    let length = frame.len() as u32;
    xdr(1, &[&longs(&[1, length, 0, length]), frame].concat())
}
