use super::failure::Failure;
use std::io::Write;

use clap_complete::Shell;

use super::args::Destination;

/// Print a script that completes commands and flags in a shell
#[derive(clap::Args)]
#[command(after_help = "Examples:
  source <(diascope completions bash)
  diascope completions fish | source
  diascope completions zsh > _diascope")]
pub struct Args {
    /// The shell that will read it
    shell: Shell,
}

pub fn run(args: Args, mut command: clap::Command) -> Result<(), Failure> {
    // The generator panics if it cannot write, so it gets memory and not the pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "diascope", &mut script);
    let mut out = Destination::open(None, &[])?;
    out.write_all(&script)?;
    out.finish()
}
