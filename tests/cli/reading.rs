use crate::common::{Scratch, piped, project_file, read, salient};

const HEADER: &str = "time,src,dst,src_port,dst_port,protocol,packets,bytes\n";

fn sample() -> String {
    read(project_file("fixtures/flows.csv"))
}

/// The rows that `flows` prints, without their empty last fields.
fn rows(input: &str, flags: &[&str]) -> Vec<String> {
    let printed = piped(&[&["flows", "-", "--strict"], flags].concat(), input).ok();
    printed
        .strip_prefix(HEADER)
        .unwrap()
        .lines()
        .map(|row| row.trim_end_matches(',').to_owned())
        .collect()
}

#[test]
fn own_output_reads_back_however_it_was_saved() {
    let plain = sample();
    let utf16 = |to_bytes: fn(u16) -> [u8; 2], text: &str| {
        text.encode_utf16().flat_map(to_bytes).collect::<Vec<u8>>()
    };
    let quoted: String =
        plain.lines().map(|line| format!("\"{}\"\n", line.replace(',', "\", \""))).collect();
    let variants: Vec<Vec<u8>> = vec![
        plain.clone().into(),
        plain.trim_end().into(),
        format!("\u{feff}{plain}").into(),
        utf16(u16::to_le_bytes, &format!("\u{feff}{plain}")),
        utf16(u16::to_be_bytes, &plain),
        plain.replace('\n', "\r\n").into(),
        plain.replace('\n', "\r").into(),
        plain.replace('\n', "\n\n,,,\n# note\n").into(),
        plain.replace(',', ";").into(),
        plain.replace(',', "\t").into(),
        plain.replace(',', " | ").into(),
        plain
            .replace(HEADER, "Timestamp,Source IP,Destination IP,Sport,Dport,Proto,Pkts,Octets\n")
            .into(),
        format!("Flows of 14 March\n\n{plain}").into(),
        plain.replacen("1900\n", &format!("1900\n\u{feff}{HEADER}"), 1).into(),
        quoted.into(),
    ];
    for (index, variant) in variants.iter().enumerate() {
        assert_eq!(piped(&["flows", "-", "--strict"], variant).ok(), plain, "variant {index}");
    }
}

#[test]
fn darpa_edge_list_has_decimal_octets_and_a_day_that_does_not_exist() {
    let file = project_file("fixtures/edge-list.csv");
    let named = "edge-list.csv, line 3: time: not a valid date and time: \"07/32/1998-00:00\"";
    let outcome = salient(&["flows", &file]).ends(0, &[named, "skipped 1 row: 1 bad_time"]);
    assert_eq!(
        outcome.stdout.lines().skip(1).collect::<Vec<_>>(),
        [
            "1998-07-31T23:58:00Z,10.0.0.10,192.168.1.8,,,,,",
            "1998-07-31T23:59:00Z,10.0.0.10,192.168.1.9,,,,,",
            "1998-08-01T00:01:00Z,192.168.1.8,10.0.0.77,,,,,",
        ]
    );
    let strict = salient(&["flows", &file, "--strict"]).ends(1, &[named]);
    assert_eq!(strict.stdout.lines().count(), 3);
}

#[test]
fn times_in_their_usual_spellings() {
    for time in [
        "1710421200",
        "1710421200.000",
        "1710421200000",
        "1710421200000000",
        "1710421200000000000",
        "1.7104212000e+09",
        "20240314130000",
        "2024-03-14 13:00",
        "2024-03-14T15:00:00+02:00",
        "2024-03-14 13:00:00 UTC",
        "2024/03/14 13:00:00.000000",
        "14.03.2024 13:00",
        "14/03/2024 01:00:00 PM",
        "3/14/24 13:00",
    ] {
        let read = rows(&format!("10.0.0.1,10.0.0.2,{time}\n"), &[]);
        assert_eq!(read, ["2024-03-14T13:00:00Z,10.0.0.1,10.0.0.2"], "{time}");
    }
    let split = rows("2024-03-14  13:00:00.25  10.0.0.1  10.0.0.2\n", &[]);
    assert_eq!(split, ["2024-03-14T13:00:00.25Z,10.0.0.1,10.0.0.2"]);
}

#[test]
fn timezone_applies_only_to_times_without_one() {
    let input = "10.0.0.1,10.0.0.2,2024-07-01 08:00\n10.0.0.1,10.0.0.2,2024-07-01T12:00:00Z\n";
    for zone in ["America/New_York", "-04:00"] {
        assert_eq!(
            rows(input, &["--timezone", zone]),
            ["2024-07-01T12:00:00Z,10.0.0.1,10.0.0.2"; 2]
        );
    }
}

#[test]
fn day_and_month_are_settled_from_later_rows_or_refused() {
    let early = "10.0.0.1,10.0.0.2,01/02/2024 10:00\n".repeat(5000);
    piped(&["flows", "-"], &early)
        .ends(1, &["month-first or day-first", "--time-format '%d/%m/%Y %H:%M'"]);
    assert!(rows(&early, &["--time-format", "%m/%d/%Y %H:%M"])[0].starts_with("2024-01-02T"));
    assert!(
        rows(&(early + "10.0.0.1,10.0.0.2,13/02/2024 10:00\n"), &[])[0].starts_with("2024-02-01T")
    );
}

#[test]
fn counts_are_read_in_any_unambiguous_spelling() {
    let file = |bytes: &str| format!("time;src;dst;bytes\n1;10.0.0.1;10.0.0.2;{bytes}\n");
    for bytes in ["3400", "3,400", "3.400", "3 400", "3400.0", "3.4e3", "0xd48"] {
        assert_eq!(rows(&file(bytes), &[]), ["1970-01-01T00:00:01Z,10.0.0.1,10.0.0.2,,,,,3400"]);
    }
    for bytes in ["3.000", "3.4", "-1", "3 parsecs"] {
        let read = piped(&["flows", "-"], file(bytes)).ends(0, &["line 2: bytes", "1 unreadable"]);
        assert!(read.stdout.ends_with("10.0.0.2,,,,,\n"));
    }
    piped(&["flows", "-"], "time,src,dst\n1.71E+09,10.0.0.1,10.0.0.2\n").ends(1, &["line 2: time"]);
}

#[test]
fn addresses_come_out_canonical_with_their_ports() {
    let input =
        "time,src,dst\n1,10.0.0.1:4000,[2001:DB8:0::1]:443\n2,::ffff:10.0.0.1,fe80::1%eth0\n";
    assert_eq!(
        rows(input, &[]),
        [
            "1970-01-01T00:00:01Z,10.0.0.1,2001:db8::1,4000,443",
            "1970-01-01T00:00:02Z,10.0.0.1,fe80::1"
        ]
    );
}

#[test]
fn columns_can_be_given_by_position_or_title() {
    let expected = ["1970-01-01T00:00:07Z,10.0.0.2,10.0.0.1,,22"];
    let (header, row) = ("who,by,n,when,svc\n", "10.0.0.1,10.0.0.2,3,7,22\n");
    piped(&["flows", "-"], row).ends(1, &["cannot tell which columns", "--columns"]);
    assert_eq!(rows(row, &["--columns", "dst,src,-,time,dst_port"]), expected);
    for list in ["dst,src,-,time,dst_port", "src=By,dst=who,time=4,dst_port=svc"] {
        assert_eq!(rows(&format!("{header}{row}"), &["--columns", list]), expected);
    }
    piped(&["flows", "-"], "src,dst,when\n10.0.0.1,10.0.0.2,7\n")
        .ends(1, &["no time column", "--columns time="]);
}

#[test]
fn each_bad_row_is_named_and_costs_only_itself() {
    let long = "x".repeat(3 << 20);
    let bad = [
        "2024-03-14T09:00:00Z,10.0.0.256,10.0.0.9",
        "2024-03-14T09:00:00Z,\"10.0.0.1,10.0.0.9",
        "2024-03-14T09:00:00Z,10.0.0.1,10.0.9,1,80",
        "2024-03-14T09:00:00Z,10.0.0.1,10.0.0.9,1,2,6,3,4,5",
        "2024-03-14T09:00:00Z,10.0.0.1",
        &long,
        "\x1b[2J,10.0.0.1,10.0.0.9",
        "2024-03-14T09:00:00Z,10.0.0.1,10.0.0.9,,,arp",
    ];
    let input = sample().replacen("1900\n", &format!("1900\n{}\n", bad.join("\n")), 1);
    let outcome = piped(&["flows", "-"], input).ends(
        0,
        &[
            "line 4: src: not an IP address: \"10.0.0.256\"",
            "line 6: dst",
            "line 8: dst: missing",
            "line 9: row: longer than 1 MiB",
            "line 10: time",
            "skipped 7 rows: 1 bad_time, 3 bad_address, 1 missing_field, 1 extra_field, 1 line_too_long",
            "1 row about something other than IP flows",
        ],
    );
    assert_eq!(outcome.stdout, sample());
    assert!(outcome.stderr.len() < 2000 && !outcome.stderr.contains('\x1b'));
}

#[test]
fn a_flood_of_bad_rows_is_counted_not_printed() {
    let input = sample() + &"soon,10.0.0.1,10.0.0.2\n".repeat(5000);
    let outcome = piped(&["flows", "-"], input).ends(0, &["5000 bad_time"]);
    assert!(outcome.stderr.lines().count() < 20);
}

#[test]
fn input_without_a_record_fails() {
    for input in [&b""[..], HEADER.as_bytes(), b"Dear reader,\nhello.\n", b"\0\x01\x02\x03\xff"] {
        for command in ["flows", "replay", "expand"] {
            assert_eq!(piped(&[command, "-"], input).ends(1, &["no usable record"]).stdout, "");
        }
    }
    salient(&["flows", "no-such-file.csv"]).ends(1, &["no-such-file.csv", "No such file"]);
}

#[test]
fn no_damage_to_a_file_panics_the_reader() {
    let scratch = Scratch::new();
    let samples = [sample(), read(project_file("fixtures/edge-list.csv"))];
    let mut flows = 0;
    for seed in 0..1500 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut bytes = samples[seed as usize % 2].clone().into_bytes();
        for _ in 0..random.usize(1..12) {
            let at = random.usize(..bytes.len());
            match random.u8(..3) {
                0 => bytes[at] = random.u8(..),
                1 => bytes.insert(at, *random.choice(b"\",;\t \r\n#:[]/.-9").unwrap()),
                _ => _ = bytes.remove(at),
            }
        }
        let file = scratch.file("damaged", bytes);
        flows += salient::ingest::read_flows(&[file]).unwrap().flatten().count();
    }
    assert!(flows > 1500);
}
