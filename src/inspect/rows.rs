//! Chosen fields as one row of text for each message.

use std::io::{self, Write};
use std::ops::ControlFlow;

use super::Columns;
use crate::filter::{Context, Datum, Type};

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
pub fn defused(text: &str) -> String {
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
