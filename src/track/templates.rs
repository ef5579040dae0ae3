//! The template of each kind of message.

use std::rc::Rc;

use foldhash::HashMap;
use foldhash::quality::RandomState;

use super::template::Template;
use crate::cache;
use crate::diameter::{Identities, Message};
use crate::extract::{Digest, Digester, TemplateId};

/// A longer sample is not kept, and its identities stay unread.
const SAMPLE_BYTES: usize = 2048;

#[derive(Default)]
pub struct Templates {
    /// By [`TemplateId`], each with its pattern hash, which can so be read before the template is in the cache.
    templates: Vec<Option<(Rc<Template>, u64)>>,
    /// Samples with an identity that a limit kept out. It may get in later, and each message that
    /// it is left out of is counted, so these kinds are digested every time.
    unsettled: HashMap<TemplateId, Box<[u8]>>,
    /// The template of the latest such sample, for its own record.
    first: Option<Rc<Template>>,
    hasher: RandomState,
}

impl Templates {
    #[cold]
    #[inline(never)]
    pub fn learn(&mut self, kind: TemplateId, sample: &[u8], digester: &mut Digester) {
        let Some(message) = Message::parse(sample) else { return };
        let refused = digester.identities.refused();
        let digest = digester.digest(&message);
        let template = self.template(digest, false, &digester.identities);
        self.templates.resize(self.templates.len().max(kind.index() + 1), None);
        if digester.identities.refused() > refused && sample.len() <= SAMPLE_BYTES {
            self.unsettled.insert(kind, sample.into());
            (self.templates[kind.index()], self.first) = (None, Some(template));
        } else {
            self.unsettled.remove(&kind);
            let pattern_hash = template.pattern_hash;
            self.templates[kind.index()] = Some((template, pattern_hash));
        }
    }

    /// Makes a later [`Templates::prefetch_gist`] quick.
    #[inline(always)]
    pub fn prefetch_entry(&self, kind: TemplateId) {
        cache::prefetch_item(&self.templates, kind.index());
    }

    /// Gives the template's pattern hash.
    #[inline(always)]
    pub fn prefetch_gist(&self, kind: TemplateId) -> Option<u64> {
        let (template, pattern_hash) = self.templates.get(kind.index())?.as_ref()?;
        cache::prefetch_shared(template);
        Some(*pattern_hash)
    }

    /// `None` only for a kind that had no sample.
    #[inline(always)]
    pub fn of(&mut self, kind: TemplateId, digester: &mut Digester) -> Option<Rc<Template>> {
        self.of_settled(kind).or_else(|| self.of_unsettled(kind, digester))
    }

    #[inline(always)]
    fn of_settled(&self, kind: TemplateId) -> Option<Rc<Template>> {
        self.templates.get(kind.index())?.as_ref().map(|(template, _)| Rc::clone(template))
    }

    #[cold]
    fn of_unsettled(&mut self, kind: TemplateId, digester: &mut Digester) -> Option<Rc<Template>> {
        if self.first.is_none() {
            let sample = self.unsettled.remove(&kind)?;
            self.learn(kind, &sample, digester);
        }
        self.first.take().or_else(|| self.of_settled(kind))
    }

    pub fn template(
        &self,
        digest: Digest,
        renegotiated: bool,
        identities: &Identities,
    ) -> Rc<Template> {
        Rc::new(Template::new(digest, renegotiated, identities, &self.hasher))
    }
}
