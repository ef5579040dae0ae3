//! A message in the layouts of tshark's `-T json` and `-T ek`, so that the same scripts read it.

use std::io;

use serde_json::{Map, Value, json};

use super::fields::Columns;
use super::json::write_line;
use super::tree::{AvpNode, AvpValue, MASK, Secrets, tree};
use crate::diameter::dictionary::{Dictionary, Hex};
use crate::filter::{Context, FilterError};

/// The fields beside the AVPs, where none are chosen.
const HEADERS: &str = "frame.number frame.time frame.time_epoch frame.time_relative ip.src ip.dst \
    ipv6.src ipv6.dst tcp.srcport tcp.dstport sctp.srcport sctp.dstport diameter.version \
    diameter.length diameter.flags diameter.flags.request diameter.cmd.code diameter.applicationId \
    diameter.hopbyhopid diameter.endtoendid diameter.answer_to diameter.resp_time";

type Object = Map<String, Value>;

pub struct TsharkJson {
    pub columns: Columns,
    /// No fields were chosen.
    is_whole: bool,
    /// A line for each message, for Elasticsearch, and not one array.
    is_ek: bool,
    secrets: Secrets,
    has_begun: bool,
}

impl TsharkJson {
    pub fn new(
        is_ek: bool,
        fields: &[String],
        dictionary: &Dictionary,
        secrets: Secrets,
    ) -> Result<TsharkJson, FilterError> {
        let columns = match fields {
            [] => Columns::new(&Vec::from_iter(HEADERS.split(' ')), dictionary, secrets)?,
            _ => Columns::new(fields, dictionary, secrets)?,
        };
        Ok(TsharkJson { columns, is_whole: fields.is_empty(), is_ek, secrets, has_begun: false })
    }

    pub fn write(&mut self, context: &Context<'_>, out: &mut Vec<u8>) -> io::Result<()> {
        let timestamp = context.captured.when.timestamp;
        let (index, layers) =
            (format!("packets-{:.10}", timestamp.to_string()), self.layers(context));
        if self.is_ek {
            write_line(out, &json!({"index": {"_index": index, "_type": "doc"}}))?;
            let milliseconds = (timestamp.0 / 1_000_000).to_string();
            return write_line(out, &json!({"timestamp": milliseconds, "layers": layers}));
        }
        out.extend(if std::mem::replace(&mut self.has_begun, true) { b",\n" } else { b"[\n" });
        let source = json!({"layers": layers});
        write_line(
            out,
            &json!({"_index": index, "_type": "doc", "_score": null, "_source": source}),
        )?;
        out.pop();
        Ok(())
    }

    pub fn finish(&self, out: &mut Vec<u8>) {
        if !self.is_ek {
            out.extend(if self.has_begun { "\n]\n" } else { "[]\n" }.as_bytes());
        }
    }

    fn layers(&self, context: &Context<'_>) -> Object {
        let mut layers = Object::new();
        for (name, mut values) in self.columns.values(context).filter(|pair| !pair.1.is_empty()) {
            if self.is_whole {
                let protocol = name.split('.').next().unwrap_or(name);
                let layer = layers.entry(protocol).or_insert(Object::new().into());
                layer[self.key(protocol, name)] = values.swap_remove(0).into();
            } else {
                layers.insert(
                    if self.is_ek { name.replace('.', "_") } else { name.into() },
                    values.into(),
                );
            }
        }
        if let Some(Value::Object(layer)) = layers.get_mut("diameter").filter(|_| self.is_whole) {
            self.add_avps(layer, tree(&context.captured.message, context.dictionary, self.secrets));
        }
        layers
    }

    fn key(&self, protocol: &str, field: &str) -> String {
        if self.is_ek { format!("{protocol}_{}", field.replace('.', "_")) } else { field.into() }
    }

    /// As tshark with `--no-duplicate-keys`: a tree for `json`, and side by side for `ek`.
    fn add_avps(&self, parent: &mut Object, nodes: Vec<AvpNode<'_>>) {
        for node in nodes {
            let AvpNode::Avp { avp, definition, content } = node else { continue };
            let name =
                format!("diameter.{}", definition.map_or("avp.unknown", |known| &known.name));
            let mut own = Object::new();
            let object = if self.is_ek { &mut *parent } else { &mut own };
            let mut add = |field: &str, text: String| {
                append(object, self.key("diameter", field), text.into())
            };
            add("diameter.avp.code", avp.code.to_string());
            if avp.vendor != 0 {
                add("diameter.avp.vendorId", avp.vendor.to_string());
            }
            match content {
                AvpValue::Masked => add(&name, MASK.into()),
                AvpValue::Misshapen(bytes) => add(&name, Hex(bytes).to_string()),
                AvpValue::Value(value, _) => add(&name, value.to_string()),
                AvpValue::Group(members) if self.is_ek => self.add_avps(object, members),
                AvpValue::Group(members) => {
                    let mut group = Object::new();
                    self.add_avps(&mut group, members);
                    object.insert(format!("{name}_tree"), group.into());
                }
            }
            if !self.is_ek {
                append(parent, "diameter.avp_tree".into(), own.into());
            }
        }
    }
}

/// A key that comes again gets a list.
fn append(object: &mut Object, key: String, value: Value) {
    match object.entry(key).or_insert(Value::Null) {
        Value::Array(values) => values.push(value),
        first @ Value::Null => *first = value,
        first => *first = json!([first.take(), value]),
    }
}
