//! Follows something that a node should do in every message, and yields the times that it did
//! not, once it has been seen to both before and after. A single switch is a reconfiguration.

use crate::journal::Sighting;
use crate::state::Author;

/// A run of messages that lacked it.
#[derive(Clone, Copy)]
pub struct Lapse {
    pub author: Option<Author>,
    /// The first and the last of them.
    pub span: [Sighting; 2],
    pub count: u64,
    /// Messages nearby that had it.
    pub around: [Sighting; 1],
}

#[derive(Clone, Default)]
pub struct Lapses {
    last_kept: Option<Sighting>,
    open: Option<Box<Lapse>>,
    /// It lapsed before it was first kept.
    began_lapsed: bool,
}

impl Lapses {
    /// A message that has it; this confirms the lapse before it, if there was one.
    #[inline]
    pub fn kept(&mut self, at: Sighting) -> Option<Lapse> {
        self.last_kept = Some(at);
        self.open.take().map(|lapse| *lapse)
    }

    /// A message that lacks it.
    pub fn lapsed(&mut self, at: Sighting, author: Author) {
        self.extend(at, Some(author));
    }

    /// The same, where off, on and off again is a fault too; that is confirmed at once.
    pub fn lapsed_again(&mut self, at: Sighting) -> Option<Lapse> {
        self.began_lapsed |= self.last_kept.is_none();
        self.extend(at, None);
        self.open.take_if(|_| self.began_lapsed).map(|lapse| *lapse)
    }

    fn extend(&mut self, at: Sighting, author: Option<Author>) {
        let Some(before) = self.last_kept else { return };
        let lapse = self.open.get_or_insert_with(|| {
            Box::new(Lapse { author, span: [at; 2], count: 0, around: [before] })
        });
        (lapse.span[1], lapse.count) = (at, lapse.count + 1);
    }
}
