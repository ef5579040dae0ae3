//! Chosen fields as one row for each message, with values written as tshark writes them.

use std::io::{self, Write};
use std::ops::ControlFlow;

use super::json;
use super::look::printable;
use super::tree::{MASK, Secrets, overlaps};
use crate::diameter::dictionary::{Dictionary, Hex};
use crate::filter::{Context, Datum, Field, FilterError, Needs, Type};

const NANOSECONDS: u128 = 1_000_000_000;

pub struct Columns {
    fields: Vec<(String, Field)>,
    secrets: Secrets,
}

/// Which of a repeated field's values are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Occurrence {
    All,
    First,
    Last,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RowFormat {
    pub header: bool,
    pub separator: char,
    /// Goes between a repeated field's values.
    pub aggregator: char,
    pub occurrence: Occurrence,
    /// Goes around every value that is not empty.
    pub quote: Option<char>,
    /// Bound for a spreadsheet: quotes where they are needed, and no formulas.
    pub csv: bool,
}

impl RowFormat {
    pub const TSV: RowFormat = RowFormat {
        header: false,
        separator: '\t',
        aggregator: ',',
        occurrence: Occurrence::All,
        quote: None,
        csv: false,
    };
    pub const CSV: RowFormat =
        RowFormat { header: true, separator: ',', csv: true, ..RowFormat::TSV };
}

impl Columns {
    pub fn new<S: AsRef<str>>(
        names: &[S],
        dictionary: &Dictionary,
        secrets: Secrets,
    ) -> Result<Columns, FilterError> {
        let field = |name: &S| Ok((name.as_ref().into(), Field::named(name.as_ref(), dictionary)?));
        Ok(Columns { fields: names.iter().map(field).collect::<Result<_, _>>()?, secrets })
    }

    pub fn needs(&self) -> Needs {
        self.fields.iter().fold(Needs::NOTHING, |needs, (_, field)| needs | field.needs())
    }

    /// An object with a list of strings for each field.
    pub fn write_json(&self, context: &Context<'_>, out: &mut Vec<u8>) -> io::Result<()> {
        let mut object = serde_json::Map::new();
        for (name, field) in &self.fields {
            let mut values = Vec::new();
            let _ = field.values(context, &mut |value| {
                let mut text = String::new();
                self.spell(name, field.kind, value, context, &mut text);
                values.push(text);
                ControlFlow::Continue(())
            });
            object.insert(name.clone(), values.into());
        }
        json::write_line(out, &object)
    }

    fn spell(
        &self,
        name: &str,
        kind: Type,
        value: Datum<'_>,
        context: &Context<'_>,
        text: &mut String,
    ) {
        use std::fmt::Write;
        // Writing to a string cannot fail.
        let _ = match (kind, value) {
            (Type::Protocol, _) => text.write_str(name),
            (_, Datum::Text(bytes) | Datum::Bytes(bytes)) if self.masks(bytes, context) => {
                text.write_str(MASK)
            }
            (_, Datum::Text(bytes)) => text.write_str(&printable(bytes)),
            (_, Datum::Bytes(bytes)) => write!(text, "{}", Hex(bytes)),
            (_, Datum::Ip(address)) => write!(text, "{address}"),
            (_, Datum::Float(number)) => write!(text, "{number}"),
            (Type::Hex(digits), Datum::Integer(number)) => write!(text, "0x{number:0digits$x}"),
            (Type::Seconds, Datum::Integer(number)) => {
                let (sign, size) = (if number < 0 { "-" } else { "" }, number.unsigned_abs());
                write!(text, "{sign}{}.{:09}", size / NANOSECONDS, size % NANOSECONDS)
            }
            (Type::Date, Datum::Integer(number)) => {
                let instant = jiff::Timestamp::from_nanosecond(number).unwrap_or_default();
                write!(text, "{}", instant.strftime("%b %e, %Y %H:%M:%S%.9f UTC"))
            }
            (_, Datum::Integer(number)) => text.write_str(itoa::Buffer::new().format(number)),
        };
    }

    /// Whether `bytes` lie in the message and hold a secret, as a group's may.
    fn masks(&self, bytes: &[u8], context: &Context<'_>) -> bool {
        let message = &context.delivery.message;
        let start = bytes.first().and_then(|first| message.bytes.element_offset(first));
        start.is_some_and(|start| {
            overlaps(
                &self.secrets.hidden(message, context.dictionary),
                &(start..start + bytes.len()),
            )
        })
    }
}

pub struct RowWriter {
    format: RowFormat,
    /// Kept from cell to cell for its memory.
    cell: String,
}

impl RowWriter {
    pub fn new(format: RowFormat) -> RowWriter {
        RowWriter { format, cell: String::new() }
    }

    pub fn header(&self, columns: &Columns, out: &mut Vec<u8>) -> io::Result<()> {
        let names: Vec<_> = columns.fields.iter().map(|(name, _)| name.as_str()).collect();
        if self.format.header {
            writeln!(out, "{}", names.join(&self.format.separator.to_string()))
        } else {
            Ok(())
        }
    }

    pub fn row(&mut self, columns: &Columns, context: &Context<'_>, out: &mut Vec<u8>) {
        for (place, (name, field)) in columns.fields.iter().enumerate() {
            if place > 0 {
                out.extend(self.format.separator.encode_utf8(&mut [0; 4]).as_bytes());
            }
            self.cell.clear();
            let _ = field.values(context, &mut |value| {
                if let Datum::Text([]) | Datum::Bytes([]) = value {
                    return ControlFlow::Continue(());
                }
                match self.format.occurrence {
                    Occurrence::Last => self.cell.clear(),
                    _ if self.cell.is_empty() => {}
                    Occurrence::First => return ControlFlow::Break(()),
                    Occurrence::All => self.cell.push(self.format.aggregator),
                }
                columns.spell(name, field.kind, value, context, &mut self.cell);
                ControlFlow::Continue(())
            });
            self.write_cell(field.kind, out);
        }
        out.push(b'\n');
    }

    fn write_cell(&mut self, kind: Type, out: &mut Vec<u8>) {
        let RowFormat { csv, separator, quote, .. } = self.format;
        if csv && kind == Type::Text {
            self.cell = defused(&self.cell);
        }
        let needed = (csv && self.cell.contains([separator, '"'])).then_some('"');
        if let Some(quote) = quote.or(needed).filter(|_| !self.cell.is_empty()) {
            self.cell =
                format!("{quote}{}{quote}", self.cell.replace(quote, &format!("{quote}{quote}")));
        }
        out.extend(self.cell.as_bytes());
    }
}

/// Puts `'` before what a spreadsheet would run. A cell may also start after a comma or a
/// semicolon, whichever the reader's locale splits on.
fn defused(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    let mut at_start = true;
    for c in text.chars() {
        if at_start && "=+-@＝＋－＠".contains(c) {
            safe.push('\'');
        }
        at_start = matches!(c, ',' | ';') || (at_start && (c.is_whitespace() || c == '"'));
        safe.push(c);
    }
    safe
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_cell_can_start_a_formula() {
        let cases = [
            ("=1+1", "'=1+1"),
            (" @SUM(A1)", " '@SUM(A1)"),
            ("+1555,-2", "'+1555,'-2"),
            ("host;\"=cmd", "host;\"'=cmd"),
            ("a-b;c=d@e", "a-b;c=d@e"),
        ];
        for (wire, cell) in cases {
            assert_eq!(defused(wire), cell);
        }
    }
}
