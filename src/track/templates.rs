//! The gist of each kind of message.

use std::rc::Rc;

use foldhash::HashMap;
use foldhash::quality::RandomState;

use super::gist::Gist;
use crate::cache;
use crate::diameter::{Message, Names};
use crate::extract::{Digest, Digester, Kind};

/// A longer sample is not kept, and its identities stay unread.
const SAMPLE_BYTES: usize = 2048;

#[derive(Default)]
pub struct Kinds {
    /// By [`Kind`], each with its shape hash, which can so be read before the gist is in the cache.
    gists: Vec<Option<(Rc<Gist>, u64)>>,
    /// Samples with an identity that a limit kept out. It may get in later, and each message that
    /// it is left out of is counted, so these kinds are digested every time.
    unsettled: HashMap<Kind, Box<[u8]>>,
    /// The gist of the latest such sample, for its own sketch.
    first: Option<Rc<Gist>>,
    hasher: RandomState,
}

impl Kinds {
    #[cold]
    #[inline(never)]
    pub fn learn(&mut self, kind: Kind, sample: &[u8], digester: &mut Digester) {
        let Some(message) = Message::parse(sample) else { return };
        let refused = digester.names.refused();
        let digest = digester.digest(&message);
        let gist = self.gist(digest, false, &digester.names);
        self.gists.resize(self.gists.len().max(kind.index() + 1), None);
        if digester.names.refused() > refused && sample.len() <= SAMPLE_BYTES {
            self.unsettled.insert(kind, sample.into());
            (self.gists[kind.index()], self.first) = (None, Some(gist));
        } else {
            self.unsettled.remove(&kind);
            let shape_hash = gist.shape_hash;
            self.gists[kind.index()] = Some((gist, shape_hash));
        }
    }

    /// Makes a later [`Kinds::prefetch_gist`] quick.
    #[inline(always)]
    pub fn prefetch_entry(&self, kind: Kind) {
        cache::prefetch_item(&self.gists, kind.index());
    }

    /// Gives the gist's shape hash.
    #[inline(always)]
    pub fn prefetch_gist(&self, kind: Kind) -> Option<u64> {
        let (gist, shape_hash) = self.gists.get(kind.index())?.as_ref()?;
        cache::prefetch_shared(gist);
        Some(*shape_hash)
    }

    /// `None` only for a kind that had no sample.
    #[inline(always)]
    pub fn of(&mut self, kind: Kind, digester: &mut Digester) -> Option<Rc<Gist>> {
        self.of_settled(kind).or_else(|| self.of_unsettled(kind, digester))
    }

    #[inline(always)]
    fn of_settled(&self, kind: Kind) -> Option<Rc<Gist>> {
        self.gists.get(kind.index())?.as_ref().map(|(gist, _)| Rc::clone(gist))
    }

    #[cold]
    fn of_unsettled(&mut self, kind: Kind, digester: &mut Digester) -> Option<Rc<Gist>> {
        if self.first.is_none() {
            let sample = self.unsettled.remove(&kind)?;
            self.learn(kind, &sample, digester);
        }
        self.first.take().or_else(|| self.of_settled(kind))
    }

    pub fn gist(&self, digest: Digest, renegotiated: bool, names: &Names) -> Rc<Gist> {
        Rc::new(Gist::new(digest, renegotiated, names, &self.hasher))
    }
}
