//! Finds the AVP that a finding blames.

use super::tree::{AvpNode, AvpValue};
use crate::diameter::dictionary::Value;
use crate::filter::FindingMark;

/// The AVP's offset. A finding names only a code, so among several reports or loads it is the one
/// of the type that the finding speaks of, and then of the source; `None` if that leaves any doubt.
pub(super) fn blamed_avp(nodes: &[AvpNode<'_>], mark: &FindingMark) -> Option<usize> {
    let code = mark.avp?;
    let suspects: Vec<_> = nodes.iter().filter_map(|top| Some((top, top.find(code)?))).collect();
    if let [(_, offset)] = suspects[..] {
        return Some(offset);
    }
    [mark.rule, &mark.message].into_iter().find_map(|words| {
        let mut meant = suspects.clone();
        meant.retain(|(top, _)| top.is_spoken_of(words));
        if meant.len() > 1 {
            meant.retain(|(top, _)| top.has_source_in(&mark.message));
        }
        if let [(_, offset)] = meant[..] { Some(offset) } else { None }
    })
}

impl AvpNode<'_> {
    /// The offset of itself or of a direct member.
    fn find(&self, code: u32) -> Option<usize> {
        std::iter::once(self).chain(self.members()).find_map(|node| match node {
            AvpNode::Avp { avp, .. } => ((avp.vendor, avp.code) == (0, code)).then_some(avp.offset),
            AvpNode::Broken(error) => (error.code == code).then_some(error.offset),
        })
    }

    /// Whether `words` hold "peer report", "host-load" or the like, for this report or load.
    fn is_spoken_of(&self, words: &str) -> bool {
        let words = words.replace('-', " ").replace("olr", "report");
        self.members().iter().any(|member| match member {
            AvpNode::Avp {
                definition: Some(known),
                content: AvpValue::Value(_, Some(label)),
                ..
            } => {
                let label = label.to_lowercase().replace('_', " ");
                match &*known.name {
                    "OC-Report-Type" => words.contains(&label),
                    "Load-Type" => words.contains(&format!("{label} load")),
                    _ => false,
                }
            }
            _ => false,
        })
    }

    fn has_source_in(&self, sentence: &str) -> bool {
        self.members().iter().any(|member| match member {
            AvpNode::Avp {
                definition: Some(known),
                content: AvpValue::Value(Value::Text(source), _),
                ..
            } if &*known.name == "SourceID" => {
                sentence.split([' ', ',']).any(|word| word.eq_ignore_ascii_case(source))
            }
            _ => false,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diameter::Message;
    use crate::diameter::dictionary::Dictionary;
    use crate::inspect::Secrets;
    use crate::inspect::tree::tree;
    use crate::support::avps::peer_report;
    use crate::support::message;

    #[test]
    fn of_two_peer_reports_it_is_the_one_whose_source_is_named() {
        let reports = [peer_report("dra.net", 7, 10, 30), peer_report("HSS.net", 1, 40, 30)];
        let bytes = message::Message::request(272, 4, 1, "a.b").with_all(reports).encode();
        let dictionary = Dictionary::builtin();
        let nodes = tree(&Message::parse(&bytes).unwrap(), &dictionary, Secrets::Masked);
        let offsets: Vec<_> = nodes.iter().filter_map(|node| node.find(623)).collect();
        let blamed = |source: &str| {
            let mark = FindingMark {
                rule: "peer-olr-forwarded",
                severity: "error",
                node: "dra.net".into(),
                message: format!("relays the peer report of {source} to mme.org"),
                avp: Some(623),
                at_fault: true,
            };
            blamed_avp(&nodes, &mark)
        };
        assert_eq!(["hss.net", "other.net"].map(blamed), [Some(offsets[1]), None]);
    }
}
