//! The SourceIDs that were in every message with their field: a sign of who the sender is.

use smallvec::SmallVec;

use crate::diameter::Identity;
use crate::diameter::overload::SourceField;

#[derive(Clone, Copy, Debug)]
pub struct StableSourceId {
    pub field: SourceField,
    pub name: Identity,
    /// It has stood for more than the Origin-Host or a Route-Record.
    pub is_distinct: bool,
}

#[derive(Clone, Debug, Default)]
pub struct StableSourceIds {
    all: SmallVec<[StableSourceId; 2]>,
    /// By [`SourceField`]: some message had it.
    seen: [bool; 3],
}

impl StableSourceIds {
    /// Notes a SourceID, where this stands for a single message.
    pub fn push(&mut self, constant: StableSourceId) {
        self.seen[constant.field as usize] = true;
        self.all.push(constant);
    }

    /// Narrows each field that `other` has seen to the names that it has there too.
    pub fn keep_common(&mut self, other: &StableSourceIds) {
        self.all.retain(|own| {
            let again = other.of(own.field).find(|again| again.name == own.name);
            own.is_distinct |= again.is_some_and(|again| again.is_distinct);
            again.is_some() || !other.seen[own.field as usize]
        });
        self.all.extend(other.all.iter().filter(|new| !self.seen[new.field as usize]).copied());
        self.seen = std::array::from_fn(|field| self.seen[field] | other.seen[field]);
    }

    pub fn of(&self, field: SourceField) -> impl Iterator<Item = &StableSourceId> {
        self.all.iter().filter(move |constant| constant.field == field)
    }
}
