//! Chosen fields of a message, with values written as tshark writes them.

use std::io;
use std::ops::ControlFlow;

use super::json;
use super::style::printable;
use super::tree::{MASK, Secrets, overlaps};
use crate::diameter::dictionary::{Dictionary, Hex};
use crate::filter::{Context, Datum, Field, FilterError, Needs, Type};
use crate::time::TimeFormat;

const NANOSECONDS: u128 = 1_000_000_000;

pub struct Columns {
    pub(super) fields: Vec<(String, Field)>,
    secrets: Secrets,
    time: TimeFormat,
}

impl Default for Columns {
    fn default() -> Columns {
        Columns { fields: Vec::new(), secrets: Secrets::Masked, time: TimeFormat::Relative }
    }
}

impl Columns {
    pub fn new<S: AsRef<str>>(
        names: &[S],
        dictionary: &Dictionary,
        secrets: Secrets,
    ) -> Result<Columns, FilterError> {
        let field = |name: &S| Ok((name.as_ref().into(), Field::named(name.as_ref(), dictionary)?));
        Ok(Columns {
            fields: names.iter().map(field).collect::<Result<_, _>>()?,
            secrets,
            ..Columns::default()
        })
    }

    pub fn showing(self, time: TimeFormat) -> Columns {
        Columns { time, ..self }
    }

    pub fn needs(&self) -> Needs {
        self.fields.iter().fold(Needs::NOTHING, |needs, (_, field)| needs | field.needs())
    }

    pub fn fields(&self) -> impl Iterator<Item = &Field> {
        self.fields.iter().map(|(_, field)| field)
    }

    /// Each field's name and values.
    pub(super) fn values(
        &self,
        context: &Context<'_>,
    ) -> impl Iterator<Item = (&str, Vec<String>)> {
        self.fields.iter().map(|(name, field)| {
            let mut values = Vec::new();
            let _ = field.values(context, &mut |value| {
                let mut text = String::new();
                self.spell(name, field.kind, value, context, &mut text);
                values.push(text);
                ControlFlow::Continue(())
            });
            (name.as_str(), values)
        })
    }

    /// An object with a list of strings for each field.
    pub fn write_json(&self, context: &Context<'_>, out: &mut Vec<u8>) -> io::Result<()> {
        let pairs = self.values(context).map(|(name, values)| (name.into(), values.into()));
        json::write_line(out, &pairs.collect::<serde_json::Map<_, _>>())
    }

    /// Adds one field's values to `text`, with commas between them.
    pub fn write_all(&self, column: usize, context: &Context<'_>, text: &mut String) {
        let ((name, field), start) = (&self.fields[column], text.len());
        let _ = field.values(context, &mut |value| {
            if !matches!(value, Datum::Text([]) | Datum::Bytes([])) {
                text.extend((text.len() > start).then_some(','));
                self.spell(name, field.kind, value, context, text);
            }
            ControlFlow::Continue(())
        });
    }

    pub(super) fn spell(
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
            (Type::Time, _) if self.time != TimeFormat::Relative => {
                let when = context.captured.when;
                text.write_str(&self.time.show(when, context.displayed.before(when)))
            }
            (Type::Seconds | Type::Time, Datum::Integer(number)) => {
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
        let message = &context.captured.message;
        let start = bytes.first().and_then(|first| message.bytes.element_offset(first));
        start.is_some_and(|start| {
            overlaps(
                &self.secrets.hidden(message, context.dictionary),
                &(start..start + bytes.len()),
            )
        })
    }
}
