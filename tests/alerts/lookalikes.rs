//! Ordinary life that resembles an attack raises no alert.

use crate::traffic::{Did, Traffic};
use crate::{firings, hunted, summaries};

#[test]
fn download_page_and_passive_ftp_are_quiet() {
    let mut traffic = Traffic::quiet(240);
    traffic.add(3600, "10.1.0.5", "198.51.100.7", 443, Did::Exchange(9_000_000, 840_000_000));
    for at in 0..40 {
        traffic.add(
            7200 + at,
            "10.1.0.4",
            &format!("198.18.0.{at}"),
            443,
            Did::Exchange(1500, 30_000),
        );
        traffic.add(
            10_800 + at,
            "10.1.0.3",
            "198.51.100.21",
            50_000 + at,
            Did::Exchange(4000, 200_000),
        );
    }
    assert_eq!(summaries(&firings(&traffic.csv(), "")), [""; 0]);
}

#[test]
fn broken_ipv6_is_no_scan_and_a_public_resolver_is_no_controller() {
    let mut traffic = Traffic::quiet(1440);
    for at in 0..1440 {
        traffic.add(at * 60, "fd00::5", &format!("2001:db8::{at:x}"), 443, Did::Unanswered);
        traffic.add(at * 60, "10.1.0.5", "192.0.2.53", 53, Did::Exchange(300, 400));
    }
    assert_eq!(summaries(&firings(&traffic.csv(), "")), [""; 0]);
}

#[test]
fn speed_test_is_no_upload() {
    let mut traffic = Traffic::quiet(30);
    traffic.add(600, "10.1.0.5", "198.51.100.7", 8080, Did::Exchange(2_000_000, 150_000_000));
    traffic.add(660, "10.1.0.5", "198.51.100.7", 8080, Did::Exchange(140_000_000, 2_000_000));
    assert_eq!(summaries(&firings(&traffic.csv(), "")), [""; 0]);
}

#[test]
fn pollers_of_one_host_do_not_add_up_and_a_fleet_s_agent_is_no_botnet() {
    let mut traffic = Traffic::quiet(2880);
    for call in 0..2880 / 5 {
        for number in 0..20 {
            let second = call * 300 + number;
            traffic.add(
                second,
                "10.1.0.1",
                &format!("198.18.0.{number}"),
                443,
                Did::Exchange(1800, 4200),
            );
            // These hosts are switched on long after the watch began.
            if call > 100 {
                traffic.add(
                    second,
                    &format!("10.1.1.{number}"),
                    "192.0.2.200",
                    443,
                    Did::Exchange(1800, 4200),
                );
            }
        }
    }
    assert_eq!(summaries(&firings(&traffic.csv(), "")), [""; 0]);
}

#[test]
fn probing_from_the_internet_is_one_lead_unless_it_is_out_of_the_ordinary() {
    let mut traffic = Traffic::quiet(600);
    for prober in 0..200 {
        let src = format!("100.64.0.{prober}");
        let ports = if prober % 20 == 19 { 60 } else { 1 };
        (0..ports).for_each(|port| {
            traffic.add(prober * 120 + port, &src, "10.0.0.100", 5000 + port, Did::Refused)
        });
    }
    let ordinary = traffic.csv();
    let found = hunted(&ordinary, &[]);
    assert_eq!(found.iter().map(|one| &one["id"]).collect::<Vec<_>>(), ["lead-probing"]);
    assert!(
        summaries(&found)[0].starts_with("200 hosts outside made 790 attempts on 10.0.0.100"),
        "{found:?}"
    );

    let mut thorough = Traffic::quiet(0);
    (0..20_000).for_each(|port| {
        thorough.add(36_000 + port / 100, "203.0.113.9", "10.0.0.100", 1 + port, Did::Refused)
    });
    let alerts = firings(&(ordinary + thorough.csv().split_once('\n').unwrap().1), "");
    assert_eq!(alerts.iter().map(|alert| &alert["hubs"][0]).collect::<Vec<_>>(), ["203.0.113.9"]);
}
