//! Follows something that a node should do in every message, and yields the times that it did
//! not, once it has been seen to both before and after. A single switch is a reconfiguration.

use crate::journal::MessageRef;
use crate::measure::{Batch, MessageSet};
use crate::state::Author;

/// A run of messages that lacked it.
#[derive(Clone)]
pub struct Omission {
    pub author: Option<Author>,
    pub messages: MessageSet,
    /// Messages nearby that had it.
    pub around: [MessageRef; 1],
}

#[derive(Clone, Default)]
pub struct Omissions {
    last_kept: Option<MessageRef>,
    open: Option<Box<Omission>>,
    /// It was omitted before it was first kept.
    began_omitted: bool,
}

impl Omissions {
    /// A message that has it; this confirms the omission before it, if there was one.
    #[inline]
    pub fn kept(&mut self, at: MessageRef) -> Option<Omission> {
        self.last_kept = Some(at);
        self.open.take().map(|omission| *omission)
    }

    /// A message that lacks it.
    pub fn omitted(&mut self, at: Batch, author: Author) {
        self.extend(at, Some(author));
    }

    /// The same, where off, on and off again is a fault too; that is confirmed at once.
    pub fn omitted_again(&mut self, at: Batch) -> Option<Omission> {
        self.began_omitted |= self.last_kept.is_none();
        self.extend(at, None);
        self.open.take_if(|_| self.began_omitted).map(|omission| *omission)
    }

    fn extend(&mut self, at: Batch, author: Option<Author>) {
        let Some(before) = self.last_kept else { return };
        let omission = self.open.get_or_insert_with(|| {
            Box::new(Omission { author, messages: MessageSet::default(), around: [before] })
        });
        omission.messages.add(&at);
    }
}
