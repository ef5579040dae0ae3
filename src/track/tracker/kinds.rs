//! The gist of each kind of message.

use std::rc::Rc;

use foldhash::HashMap;
use foldhash::quality::RandomState;

use super::gist::Gist;
use crate::diameter::sketch::Kind;
use crate::diameter::{Digest, Digester, Message, Names};

/// A longer sample is not kept, and its identities stay unread.
const SAMPLE_BYTES: usize = 2048;

#[derive(Default)]
pub struct Kinds {
    /// By [`Kind`].
    gists: Vec<Option<Rc<Gist>>>,
    /// Samples with an identity that a limit kept out. It may get in later, and each message that
    /// it is left out of is counted, so these kinds are digested every time.
    unsettled: HashMap<Kind, Box<[u8]>>,
    /// The gist of the latest such sample, for its own sketch.
    first: Option<Rc<Gist>>,
    hasher: RandomState,
}

impl Kinds {
    #[inline(never)]
    pub fn learn(&mut self, kind: Kind, sample: &Message<'_>, digester: &mut Digester) {
        let refused = digester.names.refused();
        let digest = digester.digest(sample);
        let gist = Some(self.gist(digest, false, &digester.names));
        self.gists.resize(self.gists.len().max(kind.index() + 1), None);
        if digester.names.refused() > refused && sample.bytes.len() <= SAMPLE_BYTES {
            self.unsettled.insert(kind, sample.bytes.into());
            (self.gists[kind.index()], self.first) = (None, gist);
        } else {
            self.unsettled.remove(&kind);
            self.gists[kind.index()] = gist;
        }
    }

    /// `None` only for a kind that had no sample.
    #[inline(always)]
    pub fn of(&mut self, kind: Kind, digester: &mut Digester) -> Option<Rc<Gist>> {
        self.gists.get(kind.index())?.clone().or_else(|| self.of_unsettled(kind, digester))
    }

    #[cold]
    fn of_unsettled(&mut self, kind: Kind, digester: &mut Digester) -> Option<Rc<Gist>> {
        if self.first.is_none() {
            let sample = self.unsettled.remove(&kind)?;
            self.learn(kind, &Message::parse(&sample)?, digester);
        }
        self.first.take().or_else(|| self.gists[kind.index()].clone())
    }

    pub fn gist(&self, digest: Digest, renegotiated: bool, names: &Names) -> Rc<Gist> {
        Rc::new(Gist::new(digest, renegotiated, names, &self.hasher))
    }
}
