use super::failure::Failure;
use std::path::PathBuf;
use std::process::ExitCode;

use super::args::{Captures, Destination, Judging, Output};
use super::evidence;
use super::passes::Passes;
use crate::findings::Severity;
use crate::limits;
use crate::output::document::Check;
use crate::output::{junit, table};

/// The findings alone: broken rules of DOIC and the base protocol; exits 1 if there is an error among them
#[derive(clap::Args)]
#[command(after_help = "Examples:
  diascope check lab-run.pcapng
  diascope check lab-run.pcapng --fail-on warning --ignore load-ignored
  diascope check lab-run.pcapng --fail-on-incident
  diascope check lab-run.pcapng --format junit -o diascope.xml
  diascope check lab-run.pcapng -w evidence.pcapng")]
pub struct Args {
    /// How to print them
    #[arg(long, value_enum, default_value = "table")]
    format: Format,

    /// Exit 1 on a finding that is this severe, or worse
    #[arg(long, value_enum, value_name = "SEVERITY", default_value = "error")]
    fail_on: Threshold,

    /// Exit 1 on an incident too
    #[arg(long)]
    fail_on_incident: bool,
    /// Save the packets that show the findings and incidents again, as pcapng. Secrets stay in it unless --anonymise
    #[arg(short, long, value_name = "FILE")]
    write: Option<PathBuf>,
    /// Let -w add traffic around findings that rest on rates or history, up to this many million bytes
    #[arg(long, value_name = "MB", default_value_t = limits::EVIDENCE_MEGABYTES as f64, requires = "write")]
    write_limit: f64,

    #[command(flatten)]
    output: Output,

    #[command(flatten)]
    judging: Judging,

    #[command(flatten)]
    captures: Captures,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Table,
    Json,
    Junit,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Threshold {
    Error,
    Warning,
    Note,
    Never,
}

impl Threshold {
    fn fails(self, severity: Severity) -> bool {
        match self {
            Threshold::Error => severity >= Severity::Error,
            Threshold::Warning => severity >= Severity::Warning,
            Threshold::Note => true,
            Threshold::Never => false,
        }
    }
}

pub fn run(args: Args) -> Result<ExitCode, Failure> {
    let mut config = args.judging.config(&args.captures)?;
    config.settings.is_for_text = matches!(args.format, Format::Table);
    let ignored = config.policy.ignored.clone();
    if let Some(path) = &args.write {
        Destination::refuse_sharing(path, args.output.output.as_deref())?;
    }
    let mut out = args.output.open(&args.captures)?;
    let saved =
        args.write.as_deref().map(|path| args.captures.destination(Some(path))).transpose()?;
    let passes = Passes::new(&args.captures, saved.is_some())?;
    let analysis = passes.analyse(config.clone())?;
    if let Some(file) = saved {
        evidence::save_findings(
            &passes,
            &analysis,
            &config,
            (args.write_limit * 1e6) as u64,
            file,
        )?;
    }
    let check = Check::new(&analysis.results());
    let written = match args.format {
        Format::Json => out.json(&check),
        Format::Junit => junit::write(
            &mut out,
            &check,
            &ignored,
            |severity| args.fail_on.fails(severity),
            args.fail_on_incident,
        ),
        Format::Table => out.page(|page| table::check(page, &check, args.fail_on_incident)),
    };
    // The verdict stands even if nobody reads it to the end.
    match written.map_err(Failure::from).and_then(|()| out.finish()) {
        Ok(()) | Err(Failure::ClosedPipe) => {
            let has_fault =
                check.findings.iter().any(|finding| args.fail_on.fails(finding.severity));
            Ok(u8::from(has_fault || (args.fail_on_incident && !check.incidents.is_empty())).into())
        }
        Err(failure) => Err(failure),
    }
}
