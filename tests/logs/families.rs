//! The alerts from each family of formats, and from a log of blocks alone.

use std::net::IpAddr;

use salient::simulate::{Attack, AttackKind, Scenario};
use serde_json::Value;

use crate::common::{Scratch, events, piped, read, strings};
use crate::products::{Call, FILTERLOG, PRODUCTS};

const START: i64 = 1_736_154_000;

fn alerts(input: impl AsRef<[u8]>) -> Vec<Value> {
    let folder = Scratch::new();
    piped(&["replay", "-", "--strict", "--events", &folder.path("events")], input).ok();
    events(&read(folder.path("events")), "firing")
}

/// Who did what, for each alert.
fn gist(alerts: &[Value]) -> Vec<String> {
    let gist = |alert: &Value| {
        format!(
            "{} {} {} {}",
            strings(&alert["hubs"]).join("+"),
            alert["kind"],
            alert["behaviour"],
            alert["services"]
        )
        .replace('"', "")
    };
    alerts.iter().map(gist).collect()
}

#[test]
fn one_attack_gives_the_same_alert_in_every_family() {
    let mut scenario = Scenario::default();
    scenario.minutes = 20;
    scenario.clients = 10;
    scenario.attacks = vec![Attack::new(AttackKind::Sweep, 12, 2)];
    let ports = (32_768..60_000).cycle();
    let calls = Vec::from_iter(
        scenario.flows().zip(ports).filter_map(|((flow, _), port)| Call::of(&flow, port)),
    );
    let (attack, _) = scenario.flows().find(|(_, attack)| attack.is_some()).unwrap();
    let wanted = [format!("{} fan-out scan [tcp/{}]", attack.src, attack.dst_port.unwrap())];
    let logs = PRODUCTS.iter().map(|product| (product.name, product.write(&calls).into_bytes()));
    let found =
        logs.chain([("capture", capture(&calls))]).map(|(name, log)| (name, gist(&alerts(log))));
    let wrong = Vec::from_iter(found.filter(|(_, found)| *found != wanted));
    assert!(wrong.is_empty(), "not {wanted:?}: {wrong:#?}");
}

/// The first packet of each call, and its answer.
fn capture(calls: &[Call]) -> Vec<u8> {
    const RAW_IP: u32 = 101;
    let mut file = [0xa1b2_c3d4, 0x0004_0002, 0, 0, 65_535, RAW_IP].map(u32::to_le_bytes).concat();
    for call in calls {
        let reply = Call {
            src: call.dst,
            dst: call.src,
            src_port: call.dst_port,
            dst_port: call.src_port,
            ..*call
        };
        for (index, one) in
            [*call, reply].iter().take(1 + usize::from(call.is_answered)).enumerate()
        {
            let (IpAddr::V4(src), IpAddr::V4(dst)) = (one.src, one.dst) else { continue };
            let ip = etherparse::PacketBuilder::ipv4(src.octets(), dst.octets(), 64);
            let mut packet = Vec::new();
            match (one.is_tcp, index) {
                (true, 0) => {
                    ip.tcp(one.src_port, one.dst_port, 1, 1000).syn().write(&mut packet, &[])
                }
                (true, _) => {
                    ip.tcp(one.src_port, one.dst_port, 1, 1000).syn().ack(2).write(&mut packet, &[])
                }
                (false, _) => ip.udp(one.src_port, one.dst_port).write(&mut packet, &[0; 20]),
            }
            .unwrap();
            let length = packet.len() as u32;
            file.extend(
                [one.second as u32, index as u32, length, length].map(u32::to_le_bytes).concat(),
            );
            file.extend(packet);
        }
    }
    file
}

fn blocked(second: i64, src: [u8; 4], dst: [u8; 4], is_tcp: bool, dst_port: u16) -> Call {
    let src_port = 32_768 + (second % 28_000) as u16;
    Call {
        second: START + second,
        src: src.into(),
        dst: dst.into(),
        src_port,
        dst_port,
        is_tcp,
        is_answered: false,
    }
}

/// An hour of what an office's firewall blocks every day. Its public address is 192.0.2.1.
fn everyday_blocks() -> Vec<Call> {
    let mut random = fastrand::Rng::with_seed(5);
    let mut calls = Vec::new();
    for second in 0..3600 {
        let client = [10, 0, 0, random.u8(10..30)];
        let outsider = [random.u8(11..100), random.u8(..), random.u8(..), random.u8(1..255)];
        let prober = [45, 0, 0, random.u8(1..40)];
        calls.push(match random.u8(..20) {
            // QUIC, and a camera that may not call its cloud or ask for the time.
            0..8 => blocked(second, client, outsider, false, 443),
            8 => blocked(second, [10, 0, 9, 9], outsider, true, 443),
            9 => blocked(second, [10, 0, 9, 9], [129, 6, 15, random.u8(1..5)], false, 123),
            // Push messages, and Windows looking for updates on the next network.
            10 | 11 => blocked(second, client, outsider, true, 5223),
            12 | 13 => blocked(second, client, [10, 0, 1, random.u8(10..35)], true, 7680),
            // The Internet: single probes, and scanners that come back for port after port.
            14..17 => {
                blocked(second, outsider, [192, 0, 2, 1], true, [22, 23, 445][random.usize(..3)])
            }
            _ => blocked(second, prober, [192, 0, 2, 1], true, random.u16(1..)),
        });
    }
    calls
}

#[test]
fn everyday_blocks_are_quiet() {
    let calls = everyday_blocks();
    // Servers also reset connections that the firewall has already forgotten.
    let late = |call: &Call| Call {
        src: call.dst,
        dst: call.src,
        src_port: 443,
        dst_port: call.src_port,
        is_tcp: true,
        ..*call
    };
    let late =
        Vec::from_iter(calls.iter().filter(|call| call.dst_port == 443).step_by(2).map(late));
    let log = FILTERLOG.write(&calls) + &FILTERLOG.write(&late).replace(",S,", ",RA,");
    assert_eq!(gist(&alerts(log)), [""; 0]);
}

#[test]
fn sweeps_among_everyday_blocks_fire() {
    let mut calls = everyday_blocks();
    for host in 1..=100 {
        let second = i64::from(host);
        calls.push(blocked(1000 + second, [10, 0, 0, 11], [10, 0, 2, host], true, 445));
        calls.push(blocked(2000 + second, [10, 0, 0, 12], [100 + host, 7, host, 9], true, 23));
        calls.push(blocked(3000 + second, [10, 0, 0, 13], [203, 0, 113, host], true, 443));
    }
    calls.sort_by_key(|call| call.second);
    let wanted = [
        "10.0.0.11 fan-out scan [tcp/445]",
        "10.0.0.12 fan-out scan [tcp/23]",
        "10.0.0.13 fan-out scan [tcp/443]",
    ];
    assert_eq!(gist(&alerts(FILTERLOG.write(&calls))), wanted);
}
