//! Events as rows, with a column for each field that any of them has.

use std::io::{self, Write};

use serde_json::Value;

use crate::output::document::Event;
use crate::output::text::harmless;

/// New ones go at the end, for scripts that count them.
const COLUMNS: &str = "time timestamp event node frame file \
    table type application_id subject target status sequence algorithm reduction max_rate expires \
    source value busy rule severity confidence count first_frame last_frame frames message \
    peer reason origin_state_id addresses inferred basis \
    interval requests answers errors too_busy timeouts mean_response_time \
    kind start end failed triggers effects";

pub struct CsvWriter<W: Write>(csv::Writer<W>);

impl<W: Write> CsvWriter<W> {
    pub fn new(out: W) -> io::Result<CsvWriter<W>> {
        let mut writer = csv::Writer::from_writer(out);
        writer.write_record(COLUMNS.split(' ')).map_err(cause)?;
        Ok(CsvWriter(writer))
    }

    pub fn event(&mut self, event: &Event) -> io::Result<()> {
        let fields = serde_json::to_value(event)?;
        self.0.write_record(COLUMNS.split(' ').map(|column| cell(&fields[column]))).map_err(cause)
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// The crate's own conversion would hide that a pipe has closed.
fn cause(error: csv::Error) -> io::Error {
    match error.kind() {
        csv::ErrorKind::Io(inner) => io::Error::new(inner.kind(), error),
        _ => error.into(),
    }
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => inert(text),
        Value::Array(items) => items.iter().map(cell).collect::<Vec<_>>().join(" "),
        // A trigger or an effect.
        Value::Object(fields) => fields.get("message").map(cell).unwrap_or_default(),
        other => other.to_string(),
    }
}

/// Puts an apostrophe before whatever a spreadsheet could run as a formula. In some locales a
/// semicolon starts a new cell.
fn inert(text: &str) -> String {
    let defuse = |part: &str| {
        let start = part.trim_start_matches(|c: char| c.is_whitespace() || c == '"');
        [if start.starts_with(['=', '+', '-', '@']) { "'" } else { "" }, part].concat()
    };
    harmless(text).split(';').map(defuse).collect::<Vec<_>>().join(";")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_never_starts_a_formula() {
        assert_eq!(
            ["=1+1", " @sum(a1)", "a;-2", "\t=1", "hss-1"].map(inert),
            ["'=1+1", "' @sum(a1)", "a;'-2", "\\t=1", "hss-1"]
        );
        assert_eq!(cell(&Value::from(-1.5)), "-1.5");
    }
}
