//! A message's AVPs as a tree of plain data.

use std::ops::Range;

use crate::diameter::dictionary::{DataType, Definition, Dictionary, Value};
use crate::diameter::{Avp, AvpError, Avps, Message};

/// What stands for a secret.
pub const MASK: &str = "<masked>";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Secrets {
    Masked,
    Shown,
}

impl Secrets {
    /// The parts of `message` that must not be shown.
    pub fn hidden(self, message: &Message<'_>, dictionary: &Dictionary) -> Vec<Range<usize>> {
        if self == Secrets::Masked { dictionary.secrets(message) } else { Vec::new() }
    }
}

pub(super) fn overlaps(hidden: &[Range<usize>], span: &Range<usize>) -> bool {
    hidden.iter().any(|secret| secret.start < span.end && span.start < secret.end)
}

#[derive(Clone, Debug, PartialEq)]
pub enum AvpNode<'a> {
    Avp {
        avp: Avp<'a>,
        definition: Option<&'a Definition>,
        content: AvpValue<'a>,
    },
    /// Bytes that are no AVP, or that the capture lacks.
    Broken(AvpError),
}

#[derive(Clone, Debug, PartialEq)]
pub enum AvpValue<'a> {
    Group(Vec<AvpNode<'a>>),
    /// With what it stands for. Text is as it was on the wire.
    Value(Value<'a>, Option<String>),
    /// The data does not fit the AVP's type, or is a group nested too deep.
    Misshapen(&'a [u8]),
    Masked,
}

impl AvpNode<'_> {
    pub(super) fn members(&self) -> &[AvpNode<'_>] {
        match self {
            AvpNode::Avp { content: AvpValue::Group(members), .. } => members,
            _ => &[],
        }
    }
}

pub fn tree<'a>(
    message: &Message<'a>,
    dictionary: &'a Dictionary,
    secrets: Secrets,
) -> Vec<AvpNode<'a>> {
    Builder { dictionary, hidden: secrets.hidden(message, dictionary) }.nodes(message.avps(), 0)
}

struct Builder<'a> {
    dictionary: &'a Dictionary,
    hidden: Vec<Range<usize>>,
}

impl<'a> Builder<'a> {
    fn nodes(&self, avps: Avps<'a>, depth: usize) -> Vec<AvpNode<'a>> {
        let node = |avp: Avp<'a>| {
            let definition = self.dictionary.of(&avp);
            AvpNode::Avp { avp, definition, content: self.content(&avp, definition, depth) }
        };
        avps.map(|avp| avp.map_or_else(AvpNode::Broken, node)).collect()
    }

    fn content(
        &self,
        avp: &Avp<'a>,
        definition: Option<&Definition>,
        depth: usize,
    ) -> AvpValue<'a> {
        let readable = || avp.members().any(|member| member.is_ok());
        let Some(definition) = definition else { return self.leaf(avp, || Some(unknown(avp))) };
        if definition.kind == DataType::Group && avp.data.is_empty() {
            AvpValue::Group(Vec::new())
        } else if !definition.secret && self.dictionary.opens(avp, depth) && readable() {
            AvpValue::Group(self.nodes(avp.members(), depth + 1))
        } else {
            self.leaf(avp, || {
                let value = definition
                    .kind
                    .read(avp.data)
                    .filter(|_| definition.kind != DataType::Group)?;
                Some(AvpValue::Value(value, definition.meaning(avp.data)))
            })
        }
    }

    fn leaf(&self, avp: &Avp<'a>, read: impl FnOnce() -> Option<AvpValue<'a>>) -> AvpValue<'a> {
        if overlaps(&self.hidden, &avp.span()) {
            return AvpValue::Masked;
        }
        read().unwrap_or(AvpValue::Misshapen(avp.data))
    }
}

fn unknown<'a>(avp: &Avp<'a>) -> AvpValue<'a> {
    let as_octets = Definition::new(avp.vendor, avp.code, "", DataType::Bytes);
    AvpValue::Value(Value::Bytes(avp.data), as_octets.meaning(avp.data))
}

/// One letter for each flag that is set, from the highest bit down: "VM-".
pub fn flag_letters(flags: u8, letters: &str) -> String {
    let letter = |(place, letter)| if flags & 0x80_u8 >> place != 0 { letter } else { '-' };
    letters.chars().enumerate().map(letter).collect()
}
