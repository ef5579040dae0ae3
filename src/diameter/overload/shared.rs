//! Decoded overload AVPs that many messages share.

use std::hash::{BuildHasher, Hash, Hasher};
use std::ops::Deref;
use std::rc::Rc;
use std::sync::LazyLock;

use foldhash::quality::RandomState;

use super::{Features, Overload};
use crate::diameter::Identity;

/// Cheap to clone and to hash.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SharedOverload {
    digest: u64,
    overload: Rc<Overload>,
}

impl SharedOverload {
    pub fn new(overload: Overload) -> SharedOverload {
        static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::default);
        SharedOverload { digest: HASHER.hash_one(&overload), overload: Rc::new(overload) }
    }

    /// A randomly keyed hash of all of it.
    pub fn digest(&self) -> u64 {
        self.digest
    }

    /// The same, but for whom its features name. A relay replaces that SourceID, and without it
    /// all its clients' requests look alike.
    pub fn anonymous(&self) -> SharedOverload {
        match self.features.filter(|features| features.source.is_some()) {
            Some(named) => {
                self.with_features(Some(Features { source: Some(Identity::SOMEONE), ..named }))
            }
            None => self.clone(),
        }
    }

    pub fn with_features(&self, features: Option<Features>) -> SharedOverload {
        SharedOverload::new(Overload { features, ..Overload::clone(self) })
    }
}

impl Deref for SharedOverload {
    type Target = Overload;

    fn deref(&self) -> &Overload {
        &self.overload
    }
}

impl Hash for SharedOverload {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.digest.hash(state);
    }
}
