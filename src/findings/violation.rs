//! What a rule holds against a node.

use super::{Rule, Severity};
use crate::diameter::overload::Field;
use crate::journal::MessageRef;
use crate::measure::{AbatementWindow, MessageSet};
use crate::net::EndpointId;
use crate::state::Author;
use crate::topology::{NetworkView, NodeId};

/// What a rule holds against a node, before it is tied to particular messages.
#[derive(Clone, Debug)]
pub struct Violation {
    pub rule: &'static Rule,
    pub severity: Severity,
    pub author: Author,
    pub message: String,
    pub source: &'static str,
    /// The AVP at fault: by the part that it plays, or else by its code.
    pub field: Option<Field>,
    pub avp: Option<u32>,
}

impl Violation {
    /// Where the section depends on the AVP at fault.
    pub fn citing(self, source: Option<&'static str>) -> Violation {
        Violation { source: source.unwrap_or(self.source), ..self }
    }

    pub fn at(self, field: Field) -> Violation {
        Violation { field: Some(field), ..self }
    }
}

impl Rule {
    pub fn broken_by(&'static self, author: Author, message: String) -> Violation {
        Violation {
            rule: self,
            severity: self.severity,
            author,
            message,
            source: self.source,
            field: None,
            avp: None,
        }
    }

    /// A violation that rests on statistics.
    pub fn likely(&'static self, node: NodeId, message: String) -> Violation {
        self.broken_by(Author { node, seen: false }, message)
    }
}

/// Whoever is at this end: under its address, where the name that we have may be another's.
pub fn at_endpoint(network: &NetworkView<'_>, endpoint: EndpointId) -> Author {
    let node = network.topology.node(endpoint);
    Author { node: if node.is_guessed() { NodeId::Address(endpoint) } else { node.id }, seen: true }
}

/// A violation that rests on a count of requests.
pub struct Measured {
    pub violation: Violation,
    pub related: Option<MessageRef>,
    pub messages: MessageSet,
}

impl Measured {
    pub fn of(
        window: &AbatementWindow,
        mut violation: Violation,
        messages: &MessageSet,
    ) -> Measured {
        violation.author.seen &= !window.may_be_refused;
        Measured { violation, related: Some(window.first), messages: messages.clone() }
    }
}
