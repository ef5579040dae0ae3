//! A field, and the masks, slices and functions that a filter applies to it.

use std::ops::{ControlFlow, Range};

use super::context::Context;
use super::extract::{Datum, Visit};
use super::field::{Field, Type};

#[derive(Clone, Debug)]
pub(super) enum Operand {
    Field(Field),
    /// `count(…)`.
    Count(Box<Operand>),
    Changed(Box<Operand>, Change),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Change {
    Mask(i128),
    Slice(Slice),
    Length,
    Lower,
    Upper,
    /// `string(…)`.
    Spell,
}

/// Negative places count from the end.
#[derive(Clone, Copy, Debug)]
pub(super) enum Slice {
    /// `[start]`, `[start:length]`, `[:length]` or `[start:]`.
    From(isize, Option<usize>),
    /// `[first-last]`.
    Between(isize, isize),
}

impl Operand {
    pub fn kind(&self) -> Type {
        match self {
            Operand::Field(field) => field.kind,
            Operand::Count(_) | Operand::Changed(_, Change::Mask(_) | Change::Length) => {
                Type::Integer
            }
            Operand::Changed(_, Change::Slice(_)) => Type::Bytes,
            Operand::Changed(..) => Type::Text,
        }
    }

    pub fn values(&self, context: &Context<'_>, visit: Visit<'_>) -> ControlFlow<()> {
        match self {
            Operand::Field(field) => field.values(context, visit),
            Operand::Count(inner) => {
                let mut count = 0;
                inner.values(context, &mut |_| {
                    count += 1;
                    ControlFlow::Continue(())
                })?;
                visit(Datum::Integer(count))
            }
            Operand::Changed(inner, change) => inner.values(context, &mut |value| {
                change.apply(value, visit).unwrap_or(ControlFlow::Continue(()))
            }),
        }
    }
}

impl Change {
    pub fn function(name: &str) -> Option<Change> {
        Some(match name {
            "len" => Change::Length,
            "lower" => Change::Lower,
            "upper" => Change::Upper,
            "string" => Change::Spell,
            _ => return None,
        })
    }

    pub fn suits(self, kind: Type) -> bool {
        match self {
            Change::Mask(_) => kind.is_integer(),
            Change::Spell => {
                kind.is_integer() || matches!(kind, Type::Text | Type::Ipv4 | Type::Ipv6)
            }
            _ => kind.is_string(),
        }
    }

    /// `None` where the value does not allow it.
    fn apply(self, value: Datum<'_>, visit: Visit<'_>) -> Option<ControlFlow<()>> {
        Some(match (self, value) {
            (Change::Mask(mask), Datum::Integer(number)) => visit(Datum::Integer(number & mask)),
            (Change::Mask(_), _) => return None,
            (Change::Slice(slice), _) => {
                let bytes = value.bytes()?;
                visit(Datum::Bytes(bytes.get(slice.range(bytes.len())?)?))
            }
            (Change::Length, _) => visit(Datum::Integer(value.bytes()?.len() as i128)),
            (Change::Lower, _) => visit(Datum::Text(&value.bytes()?.to_ascii_lowercase())),
            (Change::Upper, _) => visit(Datum::Text(&value.bytes()?.to_ascii_uppercase())),
            (Change::Spell, Datum::Integer(number)) => {
                visit(Datum::Text(itoa::Buffer::new().format(number).as_bytes()))
            }
            (Change::Spell, Datum::Ip(address)) => {
                visit(Datum::Text(address.to_string().as_bytes()))
            }
            (Change::Spell, _) => visit(value),
        })
    }
}

impl Slice {
    /// Reads what stands between the brackets.
    pub fn parse(text: &str) -> Option<Slice> {
        if let Some((start, length)) = text.split_once(':') {
            let start = if start.is_empty() { 0 } else { start.parse().ok()? };
            let length = if length.is_empty() { None } else { Some(length.parse().ok()?) };
            return Some(Slice::From(start, length));
        }
        match text.get(1..)?.find('-') {
            Some(dash) => {
                Some(Slice::Between(text[..=dash].parse().ok()?, text[dash + 2..].parse().ok()?))
            }
            None => Some(Slice::From(text.parse().ok()?, Some(1))),
        }
    }

    fn range(self, length: usize) -> Option<Range<usize>> {
        let place = |at: isize| if at < 0 { length } else { 0 }.checked_add_signed(at);
        Some(match self {
            Slice::From(start, None) => place(start)?..length,
            Slice::From(start, Some(count)) => place(start)?..place(start)?.checked_add(count)?,
            Slice::Between(first, last) => place(first)?..place(last)? + 1,
        })
    }
}
