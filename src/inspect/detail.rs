//! A whole message as lines: its header and AVP tree, or its bytes.

use super::blamed_avp::blamed_avp;
use super::style::{printable, sign, wrapped};
use super::tree::{AvpNode, AvpValue, MASK, Secrets, flag_letters, tree};
use super::{Line, Role};
use crate::diameter::dictionary::{DataType, Hex, Value, vendor_name};
use crate::diameter::{Avp, AvpError};
use crate::filter::{Context, FindingMark};

/// Only findings are wrapped to `width`: a value stays on one line, to be searched and copied.
pub fn detail_lines(context: &Context<'_>, secrets: Secrets, width: Option<usize>) -> Vec<Line> {
    let message = &context.captured.message;
    let nodes = tree(message, context.dictionary, secrets);
    let marks = context.marks.iter().map(|mark| (blamed_avp(&nodes, mark), mark)).collect();
    let mut page = Page { lines: header(context), marks, width, truncated: message.is_truncated() };
    page.findings(None, 1);
    page.nodes(&nodes, 1);
    page.lines
}

fn header(context: &Context<'_>) -> Vec<Line> {
    let Context { captured, dictionary, .. } = *context;
    let header = captured.message.header;
    let command = dictionary.command_name(header.command).unwrap_or("Unknown");
    let role = if header.is_request() { "Request" } else { "Answer" };
    let application = dictionary.application_name(header.application).unwrap_or("Unknown");
    let link =
        format!("{} {} → {}", captured.transport.name(), captured.source, captured.destination);
    let answers =
        context.request.map(|request| format!(", answers frame {}", request.frame.number()));
    let kept = captured.message.bytes.len();
    let part = if captured.message.is_truncated() { format!("{kept} of ") } else { String::new() };
    let lines = [
        format!("{link}, {}", captured.when.timestamp),
        format!(
            "{command}-{role} ({}) [{}], {application} ({}), {part}{} bytes",
            header.command,
            flag_letters(header.flags, "RPET"),
            header.application,
            header.length
        ),
        format!(
            "Hop-by-Hop {:#010x}, End-to-End {:#010x}{}",
            header.hop_by_hop,
            header.end_to_end,
            answers.unwrap_or_default()
        ),
    ];
    lines.map(|text| Line::of(Role::Plain, format!("  {text}"))).into()
}

struct Page<'a> {
    lines: Vec<Line>,
    marks: Vec<(Option<usize>, &'a FindingMark)>,
    width: Option<usize>,
    truncated: bool,
}

impl Page<'_> {
    fn nodes(&mut self, nodes: &[AvpNode<'_>], depth: usize) {
        for node in nodes {
            let mut line = Line::of(Role::Plain, "  ".repeat(depth));
            let offset = match node {
                AvpNode::Avp { avp, definition, content } => {
                    line.push(Role::Strong, definition.map_or("Unknown", |known| &known.name));
                    line.push(Role::Faint, particulars(avp));
                    push_content(&mut line, definition.map(|known| known.kind), content);
                    avp.offset
                }
                AvpNode::Broken(error) => {
                    line.push(Role::Fault, self.damage(error, depth));
                    error.offset
                }
            };
            self.lines.push(line);
            self.findings(Some(offset), depth + 1);
            self.nodes(node.members(), depth + 1);
        }
    }

    fn damage(&self, error: &AvpError, depth: usize) -> String {
        if self.truncated && depth == 1 {
            format!("Not captured: the rest, from the AVP at byte {}", error.offset)
        } else {
            format!("Malformed: {error}")
        }
    }

    fn findings(&mut self, place: Option<usize>, depth: usize) {
        let margin = Line::of(Role::Plain, "  ".repeat(depth));
        for (_, mark) in self.marks.iter().filter(|mark| mark.0 == place) {
            self.lines.extend(wrapped(
                &margin,
                Role::of(mark),
                &format!("{} {mark}", sign(mark)),
                self.width,
            ));
        }
    }
}

fn particulars(avp: &Avp<'_>) -> String {
    let vendor = match vendor_name(avp.vendor) {
        _ if avp.flags & Avp::VENDOR == 0 => String::new(),
        Some(name) => format!(", {name} {}", avp.vendor),
        None => format!(", vendor {}", avp.vendor),
    };
    format!(" ({}{vendor}) [{}]", avp.code, flag_letters(avp.flags, "VMP"))
}

fn push_content(line: &mut Line, kind: Option<DataType>, content: &AvpValue<'_>) {
    let quoted = |text: &str| format!("\"{}\"", printable(text.as_bytes()));
    let (role, text) = match content {
        AvpValue::Group(_) => return,
        AvpValue::Masked => (Role::Faint, MASK.into()),
        AvpValue::Misshapen([]) | AvpValue::Value(Value::Bytes([]), _) => {
            (Role::Faint, "(empty)".into())
        }
        AvpValue::Misshapen(bytes) => {
            (Role::Warning, format!("0x{} (not of its type)", Hex(bytes)))
        }
        AvpValue::Value(Value::Bytes(_), Some(text))
            if kind.is_none_or(|kind| kind == DataType::Bytes) =>
        {
            (Role::Plain, quoted(text))
        }
        AvpValue::Value(value, meaning) => {
            let value = match value {
                Value::Text(text) => quoted(text),
                Value::Bytes(_) => format!("0x{value}"),
                Value::Integer(bits)
                    if matches!(kind, Some(DataType::Bits32 | DataType::Bits64)) =>
                {
                    format!("{bits:#x}")
                }
                _ => value.to_string(),
            };
            let meaning = meaning.as_ref().map(|text| format!(" ({})", printable(text.as_bytes())));
            (Role::Plain, value + &meaning.unwrap_or_default())
        }
    };
    line.push(Role::Plain, " = ");
    line.push(role, text);
}

/// Sixteen bytes a line, with `**` for each masked one.
pub fn hex_lines(context: &Context<'_>, secrets: Secrets) -> Vec<Line> {
    const ROW: usize = 16;
    let message = &context.captured.message;
    let mut hidden = vec![false; message.bytes.len()];
    for secret in secrets.hidden(message, context.dictionary) {
        hidden.get_mut(secret).unwrap_or_default().fill(true);
    }
    let rows = message.bytes.chunks(ROW).zip(hidden.chunks(ROW)).enumerate();
    rows.map(|(row, (bytes, hidden))| {
        let (mut digits, mut letters) = (String::new(), String::new());
        for (&byte, &hidden) in bytes.iter().zip(hidden) {
            digits += &if hidden { "** ".into() } else { format!("{byte:02x} ") };
            letters.push(if !hidden && (b' '..=b'~').contains(&byte) { byte.into() } else { '.' });
        }
        let mut line = Line::of(Role::Faint, format!("  {:04x}  ", row * ROW));
        line.push(Role::Plain, format!("{digits:0$} {letters}", 3 * ROW));
        line
    })
    .collect()
}
