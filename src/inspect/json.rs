//! One JSON object for each message.

use std::fmt::Display;
use std::io::{self, Write};
use std::net::SocketAddr;

use schemars::JsonSchema;
use serde::{Serialize, Serializer};

use super::style::is_unsafe;
use super::tree::{AvpNode, AvpValue, MASK, Secrets, flag_letters, tree};
use crate::diameter::codes::avp;
use crate::diameter::dictionary::{Hex, Value};
use crate::filter::Context;
use crate::time::Timestamp;

#[derive(Serialize, JsonSchema)]
pub struct JsonMessage<'a> {
    /// Wireshark's number for the packet that completed the message.
    frame: u64,
    /// Present where several files are read.
    #[serde(skip_serializing_if = "Option::is_none")]
    file: Option<&'a str>,
    /// Seconds since the first packet.
    time: f64,
    #[serde(serialize_with = "as_text")]
    #[schemars(with = "String")]
    timestamp: Timestamp,
    transport: &'static str,
    src: SocketAddr,
    dst: SocketAddr,
    command_code: u32,
    command: Option<&'a str>,
    request: bool,
    application_id: u32,
    hop_by_hop: u32,
    end_to_end: u32,
    length: u32,
    /// Present where the snap length or a lost packet cut the message short.
    #[serde(skip_serializing_if = "std::ops::Not::not", default)]
    truncated: bool,
    /// With `-V`.
    #[serde(skip_serializing_if = "Option::is_none")]
    avps: Option<Vec<JsonAvp<'a>>>,
    /// With `-x`. A masked byte is `**`.
    #[serde(skip_serializing_if = "Option::is_none")]
    hex: Option<String>,
}

#[derive(Default, Serialize, JsonSchema)]
struct JsonAvp<'a> {
    /// Null where the dictionary lacks it.
    name: Option<&'a str>,
    code: u32,
    /// 0 where it has none.
    vendor: u32,
    /// V, M and P, or `-` for each that is clear.
    #[serde(skip_serializing_if = "Option::is_none")]
    flags: Option<String>,
    /// Bytes are hex. OC-Sequence-Number, and any number past 2^53, is a decimal string.
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<serde_json::Value>,
    /// What the value stands for.
    #[serde(skip_serializing_if = "Option::is_none")]
    meaning: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    avps: Option<Vec<JsonAvp<'a>>>,
    /// Why the value is given as bytes, or is null.
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
}

fn as_text<S: Serializer>(value: &impl Display, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(value)
}

impl<'a> JsonMessage<'a> {
    pub fn new(context: &Context<'a>) -> JsonMessage<'a> {
        let captured = context.captured;
        let header = captured.message.header;
        JsonMessage {
            frame: captured.when.frame.number(),
            file: context.file,
            time: captured.when.clock.as_seconds(),
            timestamp: captured.when.timestamp,
            transport: captured.transport.name(),
            src: captured.source,
            dst: captured.destination,
            command_code: header.command,
            command: context.dictionary.command_name(header.command),
            request: header.is_request(),
            application_id: header.application,
            hop_by_hop: header.hop_by_hop,
            end_to_end: header.end_to_end,
            length: header.length,
            truncated: captured.message.is_truncated(),
            avps: None,
            hex: None,
        }
    }

    pub fn add_avps(&mut self, context: &Context<'a>, secrets: Secrets) {
        let nodes = tree(&context.captured.message, context.dictionary, secrets);
        self.avps = Some(nodes.into_iter().map(JsonAvp::from).collect());
    }

    pub fn add_hex(&mut self, context: &Context<'a>, secrets: Secrets) {
        let message = &context.captured.message;
        let mut hex = Hex(message.bytes).to_string();
        for secret in secrets.hidden(message, context.dictionary) {
            hex.replace_range(2 * secret.start..2 * secret.end, &"**".repeat(secret.len()));
        }
        self.hex = Some(hex);
    }

    pub fn write(&self, out: &mut Vec<u8>) -> io::Result<()> {
        write_line(out, self)
    }
}

impl<'a> From<AvpNode<'a>> for JsonAvp<'a> {
    fn from(node: AvpNode<'a>) -> JsonAvp<'a> {
        let (avp, definition, content) = match node {
            AvpNode::Avp { avp, definition, content } => (avp, definition, content),
            AvpNode::Broken(error) => {
                let (value, code) = (Some(serde_json::Value::Null), error.code);
                return JsonAvp {
                    code,
                    value,
                    error: Some(error.to_string()),
                    ..JsonAvp::default()
                };
            }
        };
        let mut json = JsonAvp {
            name: definition.map(|known| &*known.name),
            code: avp.code,
            vendor: avp.vendor,
            flags: Some(flag_letters(avp.flags, "VMP")),
            ..JsonAvp::default()
        };
        match content {
            AvpValue::Group(members) => {
                json.avps = Some(members.into_iter().map(Into::into).collect())
            }
            AvpValue::Masked => json.value = Some(MASK.into()),
            AvpValue::Misshapen(bytes) => {
                json.value = Some(Hex(bytes).to_string().into());
                json.error = Some("the value is not of its type".into());
            }
            AvpValue::Value(value, meaning) => {
                let is_sequence = (avp.vendor, avp.code) == (0, avp::SEQUENCE_NUMBER);
                json.meaning = meaning;
                json.value = Some(match value {
                    Value::Integer(number) if !is_sequence && number.abs() <= 1 << 53 => {
                        (number as i64).into()
                    }
                    Value::Float(number) if number.is_finite() => number.into(),
                    _ => value.to_string().into(),
                });
            }
        }
        json
    }
}

/// JSON itself lets DEL, the C1 controls and direction marks through to the terminal.
struct Escaping;

impl serde_json::ser::Formatter for Escaping {
    fn write_string_fragment<W: ?Sized + Write>(
        &mut self,
        out: &mut W,
        text: &str,
    ) -> io::Result<()> {
        if text.bytes().all(|byte| byte < 0x7f) {
            return out.write_all(text.as_bytes());
        }
        text.chars().try_for_each(|c| {
            if is_unsafe(c) { write!(out, "\\u{:04x}", u32::from(c)) } else { write!(out, "{c}") }
        })
    }
}

pub fn write_line(out: &mut Vec<u8>, value: &impl Serialize) -> io::Result<()> {
    value.serialize(&mut serde_json::Serializer::with_formatter(&mut *out, Escaping))?;
    out.write_all(b"\n")
}
