//! The command line: arguments, tables, and a short function for each command.

mod analysis;
mod args;
mod demo;
mod evaluate;
mod flows;
mod hunt;
mod output;
mod replay;
mod report;
mod table;
mod test_notify;

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::{CommandFactory, Parser};

use crate::config::{Config, ConfigError};
use crate::runtime::{console, daemon, input};
use args::{Cli, Command};
use report::Report;

/// Runs the `salient` command with this process's arguments.
pub fn run_cli() -> ExitCode {
    let cli = Cli::parse();
    console::start_logging();
    let Err(error) = run(&cli) else {
        return ExitCode::SUCCESS;
    };
    let mut causes = error.chain().filter_map(|cause| cause.downcast_ref::<io::Error>());
    if causes.any(|cause| cause.kind() == io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    tracing::error!("{error:#}");
    ExitCode::from(if error.is::<ConfigError>() { 2 } else { 1 })
}

fn run(cli: &Cli) -> Result<()> {
    let config = cli.settings()?;
    match &cli.command {
        Command::Demo(args) => demo::run(args, &config),
        Command::Replay(args) => {
            let feed = input::open(&args.input.files, &config, input::for_monitor(&config))?;
            let mut inputs = args.input.files.clone();
            inputs.extend(cli.config.clone());
            let report = args
                .monitor
                .report
                .as_deref()
                .map(|path| Report::create(path, &inputs, &args.input.files));
            replay::run(feed, &inputs, report.transpose()?, &args.monitor, &config)
        }
        Command::Run(args) => daemon::run(config, &|| cli.settings(), args.json),
        #[cfg(feature = "kafka")]
        Command::Analyse(args) => {
            crate::runtime::analyser::run(config, &|| cli.settings(), args.json)
        }
        #[cfg(not(feature = "kafka"))]
        Command::Analyse(_) => Err(ConfigError(daemon::NO_KAFKA.to_owned()).into()),
        Command::Hunt(args) => hunt::run(args, config),
        Command::Evaluate(args) => evaluate::run(args, config),
        Command::Flows(args) => flows::run(args, &config),
        Command::Expand(args) => analysis::expand::run(args, &config),
        Command::Partition(args) => analysis::partition::run(args, &config),
        Command::TestNotify(_) => test_notify::run(&config),
        Command::CheckConfig { file } => {
            Config::load(file)?.require_files()?;
            Ok(writeln!(io::stdout(), "{} is valid", file.display())?)
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Cli::command(), "salient", &mut script);
            Ok(io::stdout().write_all(&script)?)
        }
        Command::Man { dir } => std::fs::create_dir_all(dir)
            .and_then(|()| clap_mangen::generate_to(Cli::command(), dir))
            .with_context(|| format!("cannot write to {}", dir.display())),
    }
}
