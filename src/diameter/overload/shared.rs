//! Shares decoded overload AVPs between messages, which repeat them byte for byte.

use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::rc::Rc;

use foldhash::HashMap;

use super::{DecodeError, Dialect, Features, Identity, Overload};
use crate::diameter::{Avps, Identities};
use crate::extract::LoadValues;

/// A message's overload AVPs, with each load value that is in range set to zero, since those
/// change too often to share. It hashes and compares by identity, which costs nothing; equal
/// contents nearly always are the same one, but compare what they point to if it matters.
#[derive(Clone, Debug)]
pub struct SharedOverload(Rc<Shared>);

#[derive(Debug)]
struct Shared {
    /// Never used twice, as an address may be.
    serial: u64,
    overload: Overload,

    anonymous: Option<SharedOverload>,
}

impl SharedOverload {
    /// One that was stored under this serial number.
    pub fn restored(serial: u64, overload: Overload) -> SharedOverload {
        SharedOverload(Rc::new(Shared { serial, overload, anonymous: None }))
    }

    pub fn serial(&self) -> u64 {
        self.0.serial
    }

    /// The same, but for whom its features name. A relay replaces that SourceID, and without it
    /// all its clients' requests look alike.
    pub fn anonymous(&self) -> &SharedOverload {
        self.0.anonymous.as_ref().unwrap_or(self)
    }
}

impl Deref for SharedOverload {
    type Target = Overload;
    fn deref(&self) -> &Overload {
        &self.0.overload
    }
}

impl PartialEq for SharedOverload {
    fn eq(&self, other: &SharedOverload) -> bool {
        self.0.serial == other.0.serial
    }
}

impl Eq for SharedOverload {}

impl Hash for SharedOverload {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.serial.hash(state);
    }
}

#[derive(Default)]
pub struct OverloadCache {
    by_bytes: HashMap<Box<[u8]>, (SharedOverload, LoadValues)>,
    by_value: HashMap<Overload, SharedOverload>,
    made: u64,
}

impl OverloadCache {
    /// The cache starts afresh at this size; that costs time, and loses nothing.
    const ENTRIES: usize = 16_384;
    const LONGEST_EXCERPT: usize = 1024;

    #[inline]
    pub fn decode(
        &mut self,
        excerpt: &[u8],
        damage: Option<DecodeError>,
        dialect: &Dialect,
        identities: &mut Identities,
    ) -> (SharedOverload, LoadValues) {
        match self.by_bytes.get(excerpt) {
            Some((content, loads)) if damage.is_none() => {
                (content.clone(), LoadValues::from_slice(loads))
            }
            _ => self.decode_new(excerpt, damage, dialect, identities),
        }
    }

    #[cold]
    fn decode_new(
        &mut self,
        excerpt: &[u8],
        damage: Option<DecodeError>,
        dialect: &Dialect,
        identities: &mut Identities,
    ) -> (SharedOverload, LoadValues) {
        let mut overload = Overload::decode(Avps::new(excerpt, 0), dialect, identities);
        overload.damage = damage.or(overload.damage);
        let mut values = LoadValues::new();
        for load in &mut overload.loads {
            let in_range = load.value.and_then(|value| u16::try_from(value).ok());
            load.value = in_range.map(|_| 0).or(load.value);
            values.push(in_range.unwrap_or_default());
        }
        let content = self.share(overload);
        if damage.is_none() && excerpt.len() <= Self::LONGEST_EXCERPT {
            if self.by_bytes.len() >= Self::ENTRIES {
                self.by_bytes.clear();
            }
            self.by_bytes.insert(excerpt.into(), (content.clone(), values.clone()));
        }
        (content, values)
    }

    pub fn share(&mut self, overload: Overload) -> SharedOverload {
        if let Some(content) = self.by_value.get(&overload) {
            return content.clone();
        }
        if self.by_value.len() >= Self::ENTRIES {
            self.by_value.clear();
        }
        let named = overload
            .features
            .filter(|features| features.source.is_some_and(|source| source != Identity::SOMEONE));
        let anonymous = named.map(|features| {
            let features = Some(Features { source: Some(Identity::SOMEONE), ..features });
            self.share(Overload { features, ..overload.clone() })
        });
        self.made += 1;
        let content = SharedOverload(Rc::new(Shared {
            serial: self.made,
            overload: overload.clone(),
            anonymous,
        }));
        self.by_value.insert(overload, content.clone());
        content
    }

    /// Lets go of contents that may never come again.
    pub fn clear(&mut self) {
        self.by_bytes.clear();
        self.by_value.clear();
    }
}
