//! What transactions are grouped by.

use std::rc::Rc;

use smallvec::SmallVec;

use super::transactions::Finished;
use crate::capture::FrameId;
use crate::diameter::dictionary::{
    Dictionary, application_name, command_abbreviation, command_name, result_name,
};
use crate::diameter::{Identity, ResultCode};
use crate::extract::MessageId;
use crate::filter::{Field, FilterError};
use crate::inspect::{Columns, Secrets};
use crate::net::EndpointId;
use crate::topology::{NetworkView, NodeId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Key {
    /// Each of a transaction's two nodes in turn, and the other one.
    Node,
    Peer,
    Client,
    Server,
    Link,
    Connection,
    Application,
    ApplicationId,
    Command,
    CommandCode,
    Result,
    Author,
    Realm,
    /// Which of the messages of a successful application transaction have OC-Supported-Features.
    Doic,
    Transaction,
    /// By its place among the [`Keys::columns`].
    Field(usize),
}

/// The keys that the journal holds.
const SHORT_NAMES: [(&str, Key); 15] = [
    ("node", Key::Node),
    ("peer", Key::Peer),
    ("client", Key::Client),
    ("server", Key::Server),
    ("link", Key::Link),
    ("connection", Key::Connection),
    ("application", Key::Application),
    ("command", Key::Command),
    ("result", Key::Result),
    ("author", Key::Author),
    ("realm", Key::Realm),
    ("doic", Key::Doic),
    ("frame", Key::Transaction),
    ("diameter.applicationId", Key::ApplicationId),
    ("diameter.cmd.code", Key::CommandCode),
];

/// Each key with the name that the user gave it.
#[derive(Clone, Default)]
pub struct Keys {
    pub keys: Vec<(String, Key)>,
    pub columns: Rc<Columns>,
}

impl Keys {
    pub fn parse(names: &[impl AsRef<str>], dictionary: &Dictionary) -> Result<Keys, FilterError> {
        let (mut keys, mut fields) = (Vec::<(String, Key)>::new(), Vec::new());
        for name in names.iter().map(|name| name.as_ref().trim()) {
            if keys.iter().any(|known| known.0.eq_ignore_ascii_case(name)) {
                continue;
            }
            let short = SHORT_NAMES.iter().find(|short| short.0.eq_ignore_ascii_case(name));
            keys.push((name.into(), short.map_or(Key::Field(fields.len()), |short| short.1)));
            if short.is_none() {
                let is_session = name.eq_ignore_ascii_case("session");
                fields.push(if is_session { "diameter.Session-Id" } else { name });
            }
        }
        Ok(Keys { keys, columns: Columns::new(&fields, dictionary, Secrets::Masked)?.into() })
    }

    /// Only of those that the journal holds.
    pub fn short(keys: &[Key]) -> Keys {
        let named = |key: &Key| SHORT_NAMES.iter().find(|short| short.1 == *key);
        let keys = keys.iter().filter_map(named).map(|&(name, key)| (name.into(), key));
        Keys { keys: keys.collect(), columns: Rc::default() }
    }

    pub fn has(&self, key: Key) -> bool {
        self.keys.iter().any(|known| known.1 == key)
    }

    /// `nodes` are the requester and the answerer, and `own` is the place among them of `node`.
    #[inline]
    pub(super) fn parts(
        &self,
        network: &NetworkView<'_>,
        transaction: &Finished,
        nodes: [NodeId; 2],
        own: usize,
    ) -> Parts {
        let answer = transaction.answer.as_ref();
        let part = |key: Key| match key {
            Key::Node => Part::Node(nodes[own]),
            Key::Peer => Part::Node(nodes[1 - own]),
            Key::Client => Part::Node(nodes[0]),
            Key::Server => Part::Node(nodes[1]),
            Key::Link => Part::Link(nodes),
            Key::Connection => Part::Requester(transaction.requester),
            Key::Application | Key::ApplicationId => Part::Number(transaction.application),
            Key::CommandCode => Part::Number(transaction.command),
            // Some commands share an abbreviation, and no two rows may read alike.
            Key::Command => command_abbreviation(transaction.command, true)
                .map_or(Part::Number(transaction.command), Part::Name),
            Key::Result => answer.map_or(Part::Absent, |answer| Part::Result(answer.result)),
            Key::Author => {
                let host = answer.and_then(|answer| answer.origin_host);
                Part::Node(host.map_or(nodes[1], |host| network.topology.named(host)))
            }
            Key::Realm => transaction.realm.map_or(Part::Absent, Part::Identity),
            Key::Doic => match answer
                .filter(|answer| !answer.result.is_failure())
                .and_then(|answer| answer.announced)
            {
                Some([true, true]) => Part::Name("both"),
                Some([true, false]) => Part::Name("requests"),
                Some([false, true]) => Part::Name("answers"),
                Some([false, false]) => Part::Name("neither"),
                None => Part::Absent,
            },
            Key::Transaction => Part::Message(transaction.at.frame, transaction.at.message),
            Key::Field(column) => {
                transaction.field(column).map_or(Part::Absent, |text| Part::Text(text.into()))
            }
        };
        self.keys.iter().map(|key| part(key.1)).collect()
    }

    pub(super) fn spell(&self, network: &NetworkView<'_>, parts: &Parts) -> Vec<KeyValue> {
        let value = |(&(_, key), part): (&(String, Key), &Part)| {
            let text = match *part {
                Part::Absent | Part::Result(ResultCode { code: 0, .. }) => String::new(),
                Part::Node(node) => network.label(node),
                Part::Link(nodes) => nodes.map(|node| network.label(node)).join(" → "),
                Part::Requester(endpoint) => {
                    let [from, to] = [endpoint, endpoint.peer()]
                        .map(|endpoint| network.connections.address(endpoint));
                    format!(
                        "{} {from} → {to}",
                        network.connections.of(endpoint).connection.transport.name()
                    )
                }
                Part::Number(id) if key == Key::Application => {
                    application_name(id).map_or_else(|| id.to_string(), Into::into)
                }
                Part::Result(ResultCode { code, experimental: true }) => {
                    format!("{code} experimental")
                }
                Part::Number(code) | Part::Result(ResultCode { code, .. }) => code.to_string(),
                Part::Name(name) => name.into(),
                Part::Identity(identity) => network.identities.text(identity).into(),
                Part::Message(frame, _) => frame.number().to_string(),
                Part::Text(ref text) => text.to_string(),
            };
            let meaning = match (key, part) {
                (Key::ApplicationId, &Part::Number(id)) => application_name(id),
                (Key::CommandCode, &Part::Number(code)) => command_name(code),
                (_, Part::Result(ResultCode { code: 0, .. })) => Some("(no result)"),
                (_, Part::Result(result)) => result_name(result.code, result.experimental),
                (Key::Result, Part::Absent) => Some("(no answer)"),
                (Key::Field(column), _) => {
                    self.columns.fields().nth(column).and_then(|field: &Field| field.label(&text))
                }
                _ => None,
            };
            KeyValue { meaning: meaning.map(Into::into), text }
        };
        self.keys.iter().zip(parts).map(value).collect()
    }
}

pub(super) type Parts = SmallVec<[Part; 3]>;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Part {
    Absent,
    Node(NodeId),
    Link([NodeId; 2]),
    Requester(EndpointId),
    Number(u32),
    Name(&'static str),
    Result(ResultCode),
    Identity(Identity),
    Message(FrameId, MessageId),
    Text(Rc<str>),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct KeyValue {
    /// As `-e` prints it; empty where the transaction has none.
    pub text: String,
    /// The name of a code.
    pub meaning: Option<String>,
}

impl KeyValue {
    /// "3004 TOO_BUSY".
    pub fn described(&self) -> String {
        match &self.meaning {
            Some(meaning) if self.text.is_empty() => meaning.clone(),
            Some(meaning) => format!("{} {meaning}", self.text.trim_end_matches(" experimental")),
            None if self.text.is_empty() => "(none)".into(),
            None => self.text.clone(),
        }
    }

    /// Numbers come in their own order, and before text.
    pub(super) fn order(&self) -> (Result<i128, ()>, &str) {
        (self.text.parse().map_err(drop), &self.text)
    }
}
