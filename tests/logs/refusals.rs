use crate::common::{Scratch, piped};
use crate::writers::{LINCOLN, OTHERS};
use crate::{rows, traffic};

const ROW: &str = r#"{"time":1,"src":"10.0.0.1","dst":"10.0.0.2"}"#;

#[test]
fn unknown_format_shows_what_was_seen_and_what_to_pass() {
    let tar = [&b"conn.log"[..], &[0; 249], b"ustar"].concat();
    for (input, advice) in [
        (&b"[\n  {\n    \"src\": \"10.0.0.1\"\n  }\n]\n"[..], &["it begins \"[\"", "jq -c"][..]),
        (br#"{"who":"10.0.0.1","time":5}"#, &["no src key", "who", "--columns src=KEY"]),
        (b"987654321012 eni-1 10.0.0.1 10.0.0.2 1737027000\n", &["987654321012", "--columns"]),
        (&tar, &["a tar archive; unpack it"]),
        (b"\xde\xad\xbe\xef\x01", &["a SiLK file", "rwcut FILE"]),
        (b"\x83\x10\x00\x20\x00", &["an Argus file", "ra -n -u"]),
    ] {
        piped(&["replay", "-"], input).ends(1, advice);
    }
}

#[test]
fn long_line_or_deep_nesting_costs_only_itself_wherever_it_stands() {
    let nested =
        |depth| format!("{{\"a\":{}1{},{}", "[".repeat(depth), "]".repeat(depth), &ROW[1..]);
    assert_eq!(rows(nested(31), &[]).len(), 1);
    assert_eq!(
        rows(ROW.replace("{", &format!("{{\"a\":\"{}\",", "[\\\"".repeat(99))), &[]).len(),
        1
    );
    let long = ROW.replace("{", &format!("{{\"a\":\"{}\",", "x".repeat(1 << 20)));
    for (bad, cause) in
        [(nested(32), "32 levels"), (nested(400_000), "32 levels"), (long, "longer than 1 MiB")]
    {
        for log in [format!("{bad}\n{ROW}\n"), format!("{ROW}\n{bad}\n")] {
            piped(&["flows", "-"], log).ends(0, &[cause, "skipped 1 row", "read 1 record"]);
        }
        piped(&["flows", "-"], bad).ends(1, &[cause]);
    }
    piped(&["flows", "-"], "x".repeat(50 << 20)).ends(1, &["line 1 is longer than 1 MiB"]);
}

#[test]
fn csv_that_is_written_holds_nothing_that_a_spreadsheet_would_run() {
    let log = "time,src,dst,protocol,label\n1,10.0.0.1,fe80::1%=2+2,=cmd(),@SUM(1)\n1,10.0.0.1,10.0.0.2,tcp,\"=1,+2\"\n1,::1%-1,::2,\"x,=1\",-1\n";
    for command in [&["flows", "-"][..], &["replay", "-", "--pair-scores", "-"]] {
        let written = piped(command, log).ok();
        assert!(written.lines().count() > 2);
        assert!(
            !written
                .split([',', '\n'])
                .any(|cell| cell.starts_with(['=', '+', '-', '@', '\t', '\r', '"']))
        );
    }
}

#[test]
fn no_damage_to_a_log_panics_the_reader() {
    let (scratch, flows) = (Scratch::new(), traffic());
    let samples =
        Vec::from_iter(OTHERS.iter().chain([&LINCOLN]).map(|writer| writer.write(&flows[..3])));
    let (mut random, mut read) = (fastrand::Rng::with_seed(1), 0);
    for sample in samples.iter().cycle().take(6000) {
        let mut bytes = sample.clone().into_bytes();
        for _ in 0..random.usize(1..8) {
            let at = random.usize(..bytes.len());
            let word = random
                .choice([
                    "\"",
                    ",",
                    "\t",
                    " ",
                    "\n",
                    "{",
                    "}",
                    "[",
                    "\\",
                    "#",
                    "-",
                    "1e99",
                    "99999999999",
                ])
                .unwrap();
            match random.u8(..3) {
                0 => bytes[at] = random.u8(..),
                1 => _ = bytes.splice(at..at, word.bytes()),
                _ => _ = bytes.remove(at),
            }
        }
        read += salient::ingest::read_flows(&[scratch.file("damaged", bytes)])
            .unwrap()
            .flatten()
            .count();
    }
    assert!(read > 6000);
}
