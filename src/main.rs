//! The `salient` command.

use std::process::ExitCode;

/// Ends the process without the C library's exit handlers. OpenSSL's frees its state, which crashes
/// a thread of a Kafka client that is still connecting. Nothing is left to flush, since standard
/// output is written in whole lines.
fn main() {
    let outcome = salient::run_cli();
    let status = (0..=u8::MAX).find(|&status| ExitCode::from(status) == outcome);
    signal_hook::low_level::exit(status.map_or(1, i32::from));
}
