//! Each kind of evidence finds its behaviour, and says what it saw.

use salient::simulate::AttackKind::*;
use serde_json::json;

use crate::common::{events, wide_csv_of};
use crate::traffic::{Did, Traffic};
use crate::{firings, minute, plant, replay, scenario, summaries};

#[test]
fn scan_in_the_first_minute_fires_at_once_and_counts_who_did_not_answer() {
    let mut traffic = Traffic::quiet(3);
    traffic.sweep(0, "10.1.0.7", "10.2.0", 445, 50);
    traffic.add(55, "10.1.0.7", "10.2.0.200", 445, Did::Exchange(400, 300));
    let alerts = firings(&traffic.csv(), "");
    assert_eq!(
        summaries(&alerts),
        ["10.1.0.7 tried tcp/445 on 51 hosts in 1 min; 50 did not answer"]
    );
    let alert = &alerts[0];
    assert_eq!(minute(&alert["time"]), 1);
    assert_eq!(
        ["kind", "behaviour", "services", "technique", "evidence"].map(|field| &alert[field]),
        [
            &json!("fan-out"),
            &json!("scan"),
            &json!(["tcp/445"]),
            &json!("T1046"),
            &json!(["failed-contacts", "admin-use"])
        ]
    );
}

#[test]
fn port_scan_and_spam_are_told_apart() {
    let mut traffic = Traffic::quiet(5);
    (1..=40).for_each(|port| traffic.add(port, "10.1.0.7", "10.0.0.9", 5000 + port, Did::Refused));
    traffic.sweep(2, "10.1.0.8", "198.51.100", 25, 40);
    assert_eq!(
        summaries(&firings(&traffic.csv(), "")),
        [
            "10.1.0.7 tried 40 ports of 10.0.0.9 in 1 min; on 40 of 40 attempts it refused",
            "10.1.0.8 tried to deliver mail (tcp/25) to 40 hosts in 1 min; 40 did not answer"
        ]
    );
}

#[test]
fn beacon_that_was_there_from_the_start_fires_once_and_never_becomes_usual() {
    let mut traffic = Traffic::quiet(4 * 1440);
    (0..4 * 1440).for_each(|at| {
        traffic.add(at * 60 + 7, "10.1.0.9", "198.51.100.7", 443, Did::Exchange(400, 800))
    });
    let log = replay(&traffic.csv(), "", &["--json"]).ok();
    let [alert] = &events(&log, "firing")[..] else { panic!("{log}") };
    let summary = alert["summary"].as_str().unwrap();
    assert!(
        summary.starts_with("10.1.0.9 has called 198.51.100.7 on tcp/443 every 60 s for "),
        "{summary}"
    );
    assert!(summary.ends_with(" h, 1.2 kB each time; no other host uses it"), "{summary}");
    assert!(minute(&alert["since"]) == 0 && minute(&alert["time"]) <= 8 * 60, "{alert}");
    assert!(events(&log, "resolved").is_empty());
}

#[test]
fn retrying_a_dead_host_is_a_beacon() {
    let mut traffic = Traffic::quiet(180);
    (0..180 * 3)
        .for_each(|at| traffic.add(at * 20, "10.1.0.9", "198.51.100.7", 4444, Did::Unanswered));
    let [alert] = &firings(&traffic.csv(), "")[..] else { panic!("not one alert") };
    assert_eq!(
        [&alert["behaviour"], &alert["evidence"]],
        [&json!("beacon"), &json!(["dead-host"])]
    );
    assert!(alert["summary"].as_str().unwrap().contains("and all failed"), "{alert}");
}

#[test]
fn upload_fires_in_one_connection_or_spread_over_hours() {
    let mut traffic = Traffic::quiet(600);
    traffic.add(600, "10.1.0.5", "198.51.100.7", 443, Did::Exchange(840_000_000, 9_000_000));
    let irregular = (0..100).map(|step| {
        (3600 + step * 300 + step * step % 280, 1_000_000 + u64::from(step * step % 17) * 300_000)
    });
    irregular.for_each(|(second, bytes)| {
        traffic.add(second, "10.1.0.4", "198.51.100.8", 443, Did::Exchange(bytes, 60_000))
    });
    let alerts = firings(&traffic.csv(), "");
    assert_eq!(
        alerts.iter().map(|alert| &alert["behaviour"]).collect::<Vec<_>>(),
        ["upload", "upload"]
    );
    assert_eq!(
        summaries(&alerts)[0],
        "10.1.0.5 sent 840 MB to 198.51.100.7 on tcp/443 in 1 min, and received 9 MB; no other host uses it"
    );
}

#[test]
fn guessing_fires_but_a_mail_poller_does_not() {
    let mut traffic = Traffic::quiet(300);
    (0..300)
        .for_each(|at| traffic.add(at * 60, "10.1.0.3", "10.0.0.25", 110, Did::Exchange(700, 800)));
    (0..100).for_each(|at| {
        traffic.add(6000 + at * 6, "10.1.0.4", "10.0.0.22", 22, Did::Exchange(2200, 3100))
    });
    let [alert] = &firings(&traffic.csv(), "")[..] else { panic!("not one alert") };
    assert_eq!([&alert["behaviour"], &alert["technique"]], ["guessing", "T1110"]);
    assert!(
        summaries(std::slice::from_ref(alert))[0]
            .contains("short connections to 10.0.0.22 on tcp/22"),
        "{alert}"
    );
}

#[test]
fn unanswered_crowd_needs_no_warm_up() {
    let mut traffic = Traffic::quiet(2);
    (0..3000).for_each(|at| {
        traffic.add(
            at / 60,
            &format!("100.64.{}.{}", at / 200, at % 200),
            "10.0.0.80",
            80,
            Did::Unanswered,
        )
    });
    assert_eq!(
        summaries(&firings(&traffic.csv(), "")),
        [
            "3000 hosts made 3000 attempts to connect to 10.0.0.80 on tcp/80 in 1 min; on 3000 it did not answer"
        ]
    );
}

#[test]
fn reflection_is_a_flood_at_its_victim_though_each_reply_comes_to_another_port() {
    let usual =
        (0..60).map(|minute| (minute, format!("10.1.0.{},10.0.0.100,40000,443,tcp,9", minute % 5)));
    let reflected = (0..400).map(|at| {
        (40, format!("100.64.{}.{},10.0.0.53,53,{},udp,100", at / 200, at % 200, 33_000 + at))
    });
    let mut rows: Vec<(u32, String)> = usual.chain(reflected).collect();
    rows.sort();
    let rows = rows.iter().map(|(minute, row)| format!("{},{row}\n", 1_736_143_200 + minute * 60));
    let csv =
        "time,src,dst,src_port,dst_port,protocol,packets\n".to_owned() + &rows.collect::<String>();
    let [alert] = &firings(&csv, "")[..] else { panic!("not one alert") };
    assert_eq!([&alert["behaviour"], &alert["hubs"][0]], ["flood", "10.0.0.53"]);
}

#[test]
fn one_first_login_is_no_alert_but_a_second_hop_is() {
    for (hops, alerts) in [(1, 0), (2, 1)] {
        let mut traffic = Traffic::quiet(120);
        for hop in 0..hops {
            let [src, dst] = [hop + 1, hop + 2].map(|host| format!("10.1.0.{host}"));
            traffic.add(3600 + hop * 600, &src, &dst, 3389, Did::Exchange(400_000, 2_000_000));
        }
        let fired = firings(&traffic.csv(), "");
        assert_eq!(fired.iter().filter(|alert| alert["behaviour"] == "lateral").count(), alerts);
        assert_eq!(fired.len(), alerts);
    }
}

#[test]
fn steady_stranger_is_found_from_addresses_and_times_alone() {
    let stranger = |from: u32| {
        move |minute| {
            vec![(
                "203.0.113.9,10.0.0.100".to_owned(),
                usize::from(minute >= from && minute % 2 == 0),
            )]
        }
    };
    let [alert] = &firings(&plant(900, stranger(200)), "")[..] else { panic!("not one alert") };
    assert_eq!([&alert["behaviour"], &alert["evidence"][0]], ["change", "steady"]);
    assert_eq!(minute(&alert["since"]), 200);
    // What is steady from the start is monitoring.
    assert!(firings(&plant(900, stranger(0)), "").is_empty());
}

#[test]
fn attack_in_the_warm_up_does_not_hide_later_ones_even_without_outcomes() {
    let sweeps = |minute| match [5, 60, 200].iter().position(|&at| at == minute) {
        Some(n) => (0..250).map(|host| (format!("203.0.113.{n},10.9.{n}.{host}"), 1)).collect(),
        None => Vec::new(),
    };
    let alerts = firings(&plant(210, sweeps), "");
    assert_eq!(alerts.iter().map(|alert| minute(&alert["time"])).collect::<Vec<_>>(), [61, 201]);
}

#[test]
fn weak_rhythms_are_found_only_as_a_subgraph() {
    for (attack, kind) in [(QuietBotnet, "fan-in"), (PeerToPeerBot, "fan-out")] {
        let mut scenario = scenario(1, 420, &[(attack, 120, 300)]);
        scenario.clients = 60;
        let csv = wide_csv_of(&scenario);
        let [alert] = &firings(&csv, "")[..] else { panic!("not one alert for {attack}") };
        assert_eq!([&alert["kind"], &alert["behaviour"]], [kind, "beacon"]);
        for part in ["expansion", "weak-rhythms"] {
            assert!(firings(&csv, &format!("salient: {{without: [{part}]}}")).is_empty(), "{part}");
        }
    }
}

#[test]
fn tables_of_evidence_are_limited_and_what_they_lose_is_counted() {
    let mut traffic = Traffic::quiet(480);
    (0..480).for_each(|at| {
        traffic.add(at * 60, "10.1.0.9", "198.51.100.7", 4444, Did::Exchange(400, 800))
    });
    (0..3000).for_each(|at| {
        traffic.add(
            600 + at * 9,
            "10.1.0.2",
            &format!("198.18.{}.{}", at / 200, at % 200),
            443,
            Did::Exchange(900, 9000),
        )
    });
    let outcome = replay(&traffic.csv(), "salient: {max_relationships: 100}", &["--json"])
        .ends(0, &["max_relationships"]);
    assert_eq!(events(&outcome.stdout, "firing")[0]["hubs"], json!(["10.1.0.9", "198.51.100.7"]));
}
