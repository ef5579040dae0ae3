//! What one line says about a message.

use super::overload::{Item, ItemReader};
use crate::capture::FrameTime;
use crate::diameter::codes::avp;
use crate::diameter::dictionary::{command_abbreviation, result_name};
use crate::diameter::{Message, ResultCode};
use crate::filter::{Context, FindingMark, result_of};
use crate::time::Time;

/// All its text is safe to print.
#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    pub when: FrameTime,
    /// Sender and receiver, by name or else by address.
    pub nodes: [String; 2],
    pub request: bool,
    /// "ULR", "CCA-I", or "900-R" for a command with no name.
    pub command: String,
    pub result: Option<Outcome>,
    pub response_time: Option<Time>,
    pub retransmitted: bool,
    pub truncated: bool,
    pub overload: Vec<Item>,
    pub marks: Vec<FindingMark>,
}

/// A Result-Code or an Experimental-Result-Code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Outcome {
    pub code: u32,
    pub name: Option<&'static str>,
}

impl Outcome {
    pub fn is_failure(self) -> bool {
        self.code >= 3000
    }

    fn of(message: &Message<'_>) -> Option<Outcome> {
        let ResultCode { code, experimental } = result_of(message)?;
        Some(Outcome { code, name: result_name(code, experimental) })
    }
}

impl Summary {
    /// Of something that happened to a connection, where a ladder draws that as a message.
    pub fn of_event(when: FrameTime, nodes: [String; 2], label: String) -> Summary {
        Summary {
            when,
            nodes,
            request: true,
            command: label,
            result: None,
            response_time: None,
            retransmitted: false,
            truncated: false,
            overload: Vec::new(),
            marks: Vec::new(),
        }
    }

    pub fn of(context: &Context<'_>, reader: &mut ItemReader) -> Summary {
        let captured = context.captured;
        let (message, header) = (&captured.message, captured.message.header);
        let addresses = || [captured.source, captured.destination].map(|end| end.to_string());
        Summary {
            when: captured.when,
            nodes: context.nodes.map_or_else(addresses, |nodes| nodes.map(Into::into)),
            request: header.is_request(),
            command: command(message),
            result: if header.is_request() { None } else { Outcome::of(message) },
            response_time: context.response_time(),
            retransmitted: header.is_retransmitted(),
            truncated: message.is_truncated(),
            overload: reader.items(message),
            marks: context.marks.into(),
        }
    }

    /// What is unusual about it, apart from findings: "TOO_BUSY", "truncated".
    pub fn remarks(&self) -> impl Iterator<Item = &'static str> + use<> {
        let failure =
            self.result.filter(|result| result.is_failure()).and_then(|result| result.name);
        let others =
            [self.retransmitted.then_some("retransmitted"), self.truncated.then_some("truncated")];
        failure.into_iter().chain(others.into_iter().flatten())
    }
}

fn command(message: &Message<'_>) -> String {
    let header = message.header;
    let Some(short) = command_abbreviation(header.command, header.is_request()) else {
        return format!("{}-{}", header.command, if header.is_request() { 'R' } else { 'A' });
    };
    let step = short.starts_with("CC").then(|| message.find(avp::CC_REQUEST_TYPE)?.unsigned());
    let suffix = match step.flatten() {
        Some(1) => "-I",
        Some(2) => "-U",
        Some(3) => "-T",
        Some(4) => "-E",
        _ => "",
    };
    [short, suffix].concat()
}

/// To three figures or so, in the unit that suits it.
pub fn duration(span: Time) -> String {
    let millis = span.as_seconds() * 1e3;
    match millis.abs() {
        ..9.995 => format!("{millis:.2} ms"),
        ..99.95 => format!("{millis:.1} ms"),
        ..999.5 => format!("{millis:.0} ms"),
        ..99_995.0 => format!("{:.2} s", millis / 1e3),
        _ => format!("{:.0} s", millis / 1e3),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_keep_to_seven_columns() {
        let shown = [0.000_412, 0.009_996, 0.25, 0.999_6, 42.0, 3600.0]
            .map(|seconds| duration(Time::from_seconds_f64(seconds)));
        assert_eq!(shown, ["0.41 ms", "10.0 ms", "250 ms", "1.00 s", "42.00 s", "3600 s"]);
    }
}
