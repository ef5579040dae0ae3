//! The library's public face. What is public is promised, so it is small.

use std::fmt::{self, Display};
use std::io::Read;
use std::path::Path;

use crate::capture::{Capture, CapturePath};
use crate::engine::{Analysis, FirstPass};
use crate::extract::Input;
use crate::findings::Policy;
use crate::output::document::{Check, Finding, Incident};
use crate::time::Time;
use crate::track::Settings;

/// What diascope concludes from a capture.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verdict {
    /// Packets of any protocol that were read.
    pub packets: u64,
    /// Whole Diameter messages among them.
    pub messages: u64,
    /// Worst first.
    pub findings: Vec<Finding>,
    /// The most harmful first.
    pub incidents: Vec<Incident>,
    /// What the capture lacks or hides, and what that means for the findings; a sentence or two each.
    pub remarks: Vec<String>,
}

/// Why a capture could not be analysed. Its text names the file and the cause.
#[derive(Debug)]
pub struct Error(String);

impl Error {
    fn new(cause: impl Display) -> Error {
        Error(cause.to_string())
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

/// Analyses capture files, or folders of them, merged by time, as `diascope check` does.
///
/// ```
/// let verdict = diascope::check(["samples/deaf-client.pcap.gz"])?;
/// assert_eq!(verdict.findings[0].rule, "abatement-ignored");
/// assert_eq!(verdict.findings[0].node, "pgw1.example.net");
/// # Ok::<(), diascope::Error>(())
/// ```
///
/// # Errors
/// If a file is missing, empty or no capture. One that is cut short is analysed as far as it
/// goes, with a remark.
pub fn check(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Verdict, Error> {
    let inputs: Vec<_> =
        paths.into_iter().map(|path| CapturePath::new(path.as_ref(), Time::ZERO)).collect();
    analyse(Capture::open(&inputs).map_err(Error::new)?)
}

/// The same for one capture from any reader, compressed or not.
///
/// ```
/// assert!(diascope::check_reader(&b"not a capture at all"[..]).is_err());
/// ```
///
/// # Errors
/// If it is empty or no capture.
pub fn check_reader(reader: impl Read + Send + 'static) -> Result<Verdict, Error> {
    analyse(Capture::from_reader("the capture", reader).map_err(Error::new)?)
}

fn analyse(capture: Capture) -> Result<Verdict, Error> {
    let first_pass = FirstPass::read(Input::new(capture), Settings::default());
    let analysis = Analysis::of(first_pass, Policy::default()).map_err(Error::new)?;
    let Check { capture, findings, incidents, quality, .. } = Check::new(&analysis.results());
    let remarks = quality.into_iter().map(|remark| remark.message).collect();
    Ok(Verdict {
        packets: capture.packets,
        messages: capture.messages,
        findings,
        incidents,
        remarks,
    })
}
