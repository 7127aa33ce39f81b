//! The harmless things that look like attacks: downloads, pages from content networks, telemetry,
//! time servers, backups, cloud storage, BitTorrent, and sites that are down.

use super::connection::{tcp, udp};
use super::office::{WEB, address, client, server};
use super::random::{MINUTE, Random};
use crate::model::{Flow, Time};

/// How often a workstation does each thing, in minutes of the working day.
const DOWNLOAD_EVERY: f64 = 4000.0;
const HEAVY_PAGE_EVERY: f64 = 1500.0;
const DEAD_SITE_EVERY: f64 = 300.0;
const CLOUD_SAVE_EVERY: f64 = 1000.0;
/// The minutes between a workstation's calls to each vendor of its software.
const TELEMETRY: [u32; 4] = [5, 15, 30, 30];
/// Minutes of the day, in UTC.
const WORKING_DAY: std::ops::Range<u32> = 7 * 60..19 * 60;
const FILE_SHARING: std::ops::Range<u32> = 12 * 60..13 * 60;
const BACKUP: u32 = 2 * 60;

/// Adds those of the minute from `start` to `flows`.
pub(super) fn minute(random: &mut Random, start: Time, clients: u32, flows: &mut Vec<Flow>) {
    let minute_of_day = (start.unix_micros() / MINUTE).rem_euclid(1440) as u32;
    telemetry(random, start, minute_of_day, clients, flows);
    let on_the_second = Time::at(start.unix_micros() + 7_000_000);
    let time_server = [server(0), address([192, 0, 2, 123], 0)];
    flows.push(udp(123, 2.0).exchange(random, on_the_second, time_server, [76.0, 76.0]));
    if WORKING_DAY.contains(&minute_of_day) {
        work(random, start, clients, flows);
    }
    if FILE_SHARING.contains(&minute_of_day) {
        share_files(random, start, clients, flows);
    }
    if let Some(number @ 0..6) = minute_of_day.checked_sub(BACKUP) {
        let (ends, bytes) = ([server(2 + number), server(30)], 4e9 * random.log_normal(0.2));
        flows.push(tcp(873, 0.0).exchange(random, start, ends, [bytes, bytes / 50.0]));
    }
}

/// Each workstation has one vendor's agent, which calls by the clock with one size.
fn telemetry(
    random: &mut Random,
    start: Time,
    minute_of_day: u32,
    clients: u32,
    flows: &mut Vec<Flow>,
) {
    for number in 0..clients {
        let vendor = number % TELEMETRY.len() as u32;
        if (minute_of_day + number / 4).is_multiple_of(TELEMETRY[vendor as usize]) {
            let time = Time::at(start.unix_micros() + i64::from(number % 60) * 1_000_000);
            let bytes = [1800.0, 4200.0].map(|typical| typical * random.jitter(0.01));
            flows.push(WEB.exchange(
                random,
                time,
                [client(number), address([192, 0, 2, 200], vendor)],
                bytes,
            ));
        }
    }
}

fn work(random: &mut Random, start: Time, clients: u32, flows: &mut Vec<Flow>) {
    let mut who = |every: f64| -> Vec<_> {
        (0..random.poisson(f64::from(clients) / every))
            .map(|_| client(random.below(clients)))
            .collect()
    };
    let [downloading, browsing, failing, saving] =
        [DOWNLOAD_EVERY, HEAVY_PAGE_EVERY, DEAD_SITE_EVERY, CLOUD_SAVE_EVERY].map(&mut who);
    let content_host = |random: &mut Random| address([198, 18, 64, 0], random.below(1 << 14));
    for src in downloading {
        let (time, ends, bytes) =
            (random.moment(start), [src, content_host(random)], 3e8 * random.log_normal(1.0));
        flows.push(WEB.exchange(random, time, ends, [bytes / 50.0, bytes]));
    }
    for src in browsing {
        for _ in 0..20 + random.below(40) {
            let dst = content_host(random);
            flows.push(WEB.flow(random, start, src, dst));
        }
    }
    for src in failing {
        let dst = content_host(random);
        flows.extend((0..3).map(|_| WEB.unanswered(random, start, src, dst)));
    }
    for src in saving {
        let (time, bytes) = (random.moment(start), 1e7 * random.log_normal(0.8));
        flows.push(WEB.exchange(
            random,
            time,
            [src, address([192, 0, 2, 210], 0)],
            [bytes, bytes / 50.0],
        ));
    }
}

/// The last workstation meets new peers on scattered ports, and half of them have gone.
fn share_files(random: &mut Random, start: Time, clients: u32, flows: &mut Vec<Flow>) {
    for _ in 0..random.poisson(15.0) {
        let (src, peer) = (client(clients - 1), address([198, 19, 128, 0], random.below(1 << 15)));
        let port = if random.chance(0.2) { 6881 } else { random.within(10_000..65_000) as u16 };
        let service = if random.chance(0.7) { udp(port, 4.0) } else { tcp(port, 200.0) };
        flows.push(match random.chance(0.5) {
            true => service.unanswered(random, start, src, peer),
            false => service.flow(random, start, src, peer),
        });
    }
}
