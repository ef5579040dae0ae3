//! Why a job could not be done, and how that and warnings reach the user.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use owo_colors::{OwoColorize, Style};

use crate::capture::CaptureError;
use crate::output::text::harmless;

#[derive(Debug)]
pub enum Failure {
    /// Whoever was reading the output has what they wanted.
    ClosedPipe,
    Message(String),
}

impl Failure {
    pub fn new(message: impl Display) -> Failure {
        Failure::Message(message.to_string())
    }

    pub fn report(self) -> ExitCode {
        match self {
            Failure::ClosedPipe => ExitCode::SUCCESS,
            Failure::Message(message) => {
                say("error:", Style::new().red().bold(), &message);
                ExitCode::from(2)
            }
        }
    }
}

pub fn warn(message: &str) {
    say("warning:", Style::new().yellow().bold(), message);
}

fn say(label: &str, style: Style, message: &str) {
    let lines: Vec<_> = message.lines().map(harmless).collect();
    // With standard error gone, there is nobody left to tell.
    _ = writeln!(anstream::stderr(), "diascope: {} {}", label.style(style), lines.join("\n"));
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Failure {
        if error.kind() == io::ErrorKind::BrokenPipe {
            Failure::ClosedPipe
        } else {
            Failure::new(error)
        }
    }
}

impl From<serde_json::Error> for Failure {
    fn from(error: serde_json::Error) -> Failure {
        io::Error::from(error).into()
    }
}

impl From<CaptureError> for Failure {
    fn from(error: CaptureError) -> Failure {
        Failure::new(error)
    }
}
