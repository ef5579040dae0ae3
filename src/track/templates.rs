//! Decodes each template once, and keeps it for the messages that repeat it.

use std::rc::Rc;

use foldhash::quality::RandomState;

use super::template::Template;
use crate::diameter::overload::{Dialect, VaryingFields};
use crate::diameter::{Identities, Message};
use crate::extract::{TemplateId, TemplateMatch};

/// A longer message is not kept to be decoded again, and its identities stay unread.
const UNSETTLED_BYTES: usize = 2048;

#[derive(Clone)]
enum Stored {
    Decoded(Rc<Template>),
    /// It has an identity that a limit kept out. That may get in later, and each message that it
    /// is left out of is counted, so it is decoded every time.
    Unsettled(Rc<[u8]>),
}

#[derive(Default)]
pub struct Templates {
    pub dialect: Dialect,
    pub identities: Identities,
    pub hasher: RandomState,
    /// By [`TemplateId`].
    stored: Vec<Option<Stored>>,
}

impl Templates {
    pub fn new(dialect: Dialect) -> Templates {
        Templates { dialect, ..Templates::default() }
    }

    /// `None` only for an id that has not been decoded.
    #[inline]
    pub fn get(&mut self, id: TemplateId) -> Option<Rc<Template>> {
        match self.stored.get(id.index())?.as_ref()? {
            Stored::Decoded(template) => Some(Rc::clone(template)),
            Stored::Unsettled(bytes) => {
                let (bytes, matched) = (
                    Rc::clone(bytes),
                    TemplateMatch { template: Some(id), ..TemplateMatch::default() },
                );
                Some(self.decode(&matched, &bytes)?.0)
            }
        }
    }

    pub fn decode(
        &mut self,
        matched: &TemplateMatch,
        bytes: &[u8],
    ) -> Option<(Rc<Template>, VaryingFields)> {
        let (message, refused) = (Message::parse(bytes)?, self.identities.refused());
        let (template, varying) =
            Template::decode(&message, &self.dialect, &mut self.identities, &self.hasher);
        let template = Rc::new(template);
        let Some(index) = matched.template.map(TemplateId::index) else {
            return Some((template, varying));
        };
        self.stored.resize(self.stored.len().max(index + 1), None);
        if let Some(Stored::Decoded(first)) = &self.stored[index]
            && matched.is_repeat
            && !first.contents.is_cut
        {
            debug_assert_eq!((first, matched.varying), (&template, varying), "a false repeat");
        }
        let is_unsettled = self.identities.refused() > refused && bytes.len() <= UNSETTLED_BYTES;
        self.stored[index] = Some(match is_unsettled {
            true => Stored::Unsettled(bytes.into()),
            false => Stored::Decoded(Rc::clone(&template)),
        });
        Some((template, varying))
    }

    pub fn clear(&mut self) {
        self.stored = Vec::new();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::extract::TemplateMatcher;
    use crate::support::message::{self, *};
    use crate::testing::{HOST, host_load, peer_offer, report};

    #[test]
    fn no_change_to_a_bit_changes_what_is_decoded_and_not_the_template() {
        let request = || message::Message::request(272, 4, 1, "mme1.example.org");
        let numbers = [268, 273, 278, 301, 416, 480].map(|code| uint32(code, 2));
        let apart = numbers.into_iter().flat_map(|number| [number, text(1, "001010123456789")]);
        let others = [
            text(293, "hss1.example.net"),
            text(282, "dra1.example.net"),
            group(297, [uint32(298, 5198)]),
            peer_offer("dra1.example.net"),
            report(HOST, 7, 50, 30),
            host_load("hss1.example.net", 9),
        ];
        let answer = request().answer("hss1.example.net", 2001).with_all(others.clone());
        let vendors = [533, 2904].map(|code| request().with(uint32(code, 1).vendor(10415)));
        let mut changed = 0;
        for message in
            [request().with_all(apart).with_all(others), answer].into_iter().chain(vendors)
        {
            let (mut matcher, mut templates) =
                (TemplateMatcher::new(&Dialect::default(), true), Templates::default());
            let mut read = |bytes: &[u8]| {
                let matched =
                    matcher.identify(&crate::diameter::Message::parse(bytes).unwrap(), None);
                let (template, varying) =
                    templates.decode(&TemplateMatch::default(), bytes).unwrap();
                assert!(matched.template.is_none() || matched.varying == varying);
                (matched.template, template)
            };
            let bytes = message.encode();
            let (id, template) = read(&bytes);
            assert!(id.is_some());
            // Framing has made sure of the version and the length.
            for (at, bit) in (4..bytes.len()).flat_map(|at| (0..8).map(move |bit| (at, bit))) {
                let mut other = bytes.clone();
                other[at] ^= 1 << bit;
                let (other_id, other_template) = read(&other);
                assert!(other_id != id || other_template == template, "byte {at}, bit {bit}");
                changed += usize::from(other_template != template);
            }
        }
        assert!(changed > 3_000, "{changed}");
    }
}
