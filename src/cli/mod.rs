//! The command line: one file for each command.

mod analysing;
mod anonymising;
mod args;
mod check;
mod classic_pcap;
mod compare;
mod completions;
mod config;
mod destination;
mod dictionary;
mod evidence;
mod explain;
mod failure;
mod flow;
mod live;
#[cfg(test)]
mod manual;
mod messages;
mod passes;
mod pipe_copy;
mod progress;
mod report;
mod row_options;
mod saving;
mod schema;
mod select;
mod signals;
mod state;
mod stats;
mod timeline;
mod tshark;
mod unnamed_file;
mod view;

use std::ffi::OsString;
use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::output::text::harmless;
use failure::Failure;
use tshark::Invocation;

/// Finds what went wrong in a Diameter capture: which server or agent (DRA) was slow, silent,
/// rejecting or down, and which node broke a rule of overload control (DOIC).
#[derive(Parser)]
#[command(name = "diascope", version, arg_required_else_help = true, max_term_width = 100)]
#[command(
    override_usage = "diascope CAPTURE...\n       diascope <COMMAND> [OPTIONS] CAPTURE...\n       diascope -r FILE [-Y FILTER] [-T FORMAT] [-z STATISTICS] ..., as in tshark"
)]
#[command(after_help = "Exit status: 0 done, 1 `check` found faults, 2 the job could not be done.

Examples:
  diascope outage.pcap.gz
  diascope stats outage.pcap.gz --by peer --interval 1s
  diascope state outage.pcap.gz --at 12.5
  diascope explain peer-olr-forwarded")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Report(report::Args),
    Check(check::Args),
    Messages(messages::Args),
    Flow(flow::Args),
    State(state::Args),
    Timeline(timeline::Args),
    Stats(stats::Args),
    Compare(compare::Args),
    View(view::Args),
    Live(live::Args),
    Explain(explain::Args),
    Completions(completions::Args),
    Schema(schema::Args),
}

/// Runs the `diascope` program with this process's arguments.
pub fn run_command_line() -> ExitCode {
    let mut arguments = std::env::args_os();
    let program = arguments.next().unwrap_or("diascope".into());
    let outcome = invocations(arguments.collect()).and_then(|invocations| {
        let parse =
            |words: &Invocation| Cli::parse_from([&program].into_iter().chain(words)).command;
        let commands: Vec<_> = invocations.iter().map(parse).collect();
        let mut status = ExitCode::SUCCESS;
        for (command, words) in commands.into_iter().zip(&invocations) {
            if invocations.len() > 1 {
                let line = words.join(" ".as_ref());
                _ = writeln!(io::stderr(), "\n# diascope {}", harmless(&line.to_string_lossy()));
            }
            status = run(command)?;
        }
        Ok(status)
    });
    outcome.unwrap_or_else(Failure::report)
}

fn run(command: Command) -> Result<ExitCode, Failure> {
    match command {
        Command::Check(args) => check::run(args),
        Command::Report(args) => report::run(args).map(done),
        Command::Messages(args) => messages::run(args).map(done),
        Command::Flow(args) => flow::run(args).map(done),
        Command::State(args) => state::run(args).map(done),
        Command::Timeline(args) => timeline::run(args).map(done),
        Command::Stats(args) => stats::run(args).map(done),
        Command::Compare(args) => compare::run(args).map(done),
        Command::View(args) => view::run(args).map(done),
        Command::Live(args) => live::run(args).map(done),
        Command::Explain(args) => explain::run(args).map(done),
        Command::Completions(args) => completions::run(args, Cli::command()).map(done),
        Command::Schema(args) => schema::run(args).map(done),
    }
}

fn done((): ()) -> ExitCode {
    ExitCode::SUCCESS
}

/// With no command, a capture goes to `report`, and tshark's options to the command that they mean.
fn invocations(arguments: Vec<OsString>) -> Result<Vec<Invocation>, Failure> {
    let Some((first, rest)) = arguments.split_first() else { return Ok(vec![arguments]) };
    let (cli, word) = (Cli::command(), first.to_string_lossy());
    let mut commands = cli.get_subcommands().map(clap::Command::get_name);
    match &*word {
        "messages" => return tshark::translate(&cli, Some("messages"), rest),
        "-V" | "-v" if rest.is_empty() => return Ok(vec![vec!["--version".into()]]),
        "help" | "-h" | "--help" | "--version" => return Ok(vec![arguments]),
        _ if cli.find_subcommand(first).is_some() => return Ok(vec![arguments]),
        _ => {}
    }
    if let Some(meant) = commands
        .find(|name| strsim::damerau_levenshtein(name, &word) <= 1)
        .filter(|_| !std::path::Path::new(first).exists())
    {
        return Err(Failure::new(format!(
            "{word}: no such command or file; did you mean `diascope {meant}`?"
        )));
    }
    tshark::translate(&cli, None, &arguments)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_command_is_well_formed_and_its_help_ends_with_examples() {
        Cli::command().debug_assert();
        for command in Cli::command().get_subcommands() {
            let ending = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            assert!(ending.contains("Examples:\n"), "{}", command.get_name());
        }
    }
}
