//! The `salient` command.

fn main() -> std::process::ExitCode {
    salient::run_cli()
}
