//! The messages that a count is of.

use crate::journal::MessageRef;

/// Messages that are alike. There is only one where they are listed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Batch {
    pub count: u32,
    pub first: MessageRef,
    pub last: MessageRef,
    /// The user wants to select the messages at fault, so each must be remembered.
    pub is_listed: bool,
}

impl Batch {
    pub fn one(at: MessageRef, is_listed: bool) -> Batch {
        Batch { count: 1, first: at, last: at, is_listed }
    }

    #[inline]
    pub fn join(&mut self, other: Batch) {
        let (first, last) = (self.first.min(other.first), self.last.max(other.last));
        *self = if self.count == 0 {
            other
        } else {
            Batch { count: self.count + other.count, first, last, ..other }
        };
    }
}

#[derive(Clone, Debug, Default)]
pub struct MessageSet {
    pub count: u64,
    /// The first and the last.
    pub span: Option<[MessageRef; 2]>,
    pub listed: Vec<MessageRef>,
}

impl MessageSet {
    #[inline]
    pub fn add(&mut self, batch: &Batch) {
        let [first, last] = self.span.get_or_insert([batch.first, batch.last]);
        (*first, *last) = (batch.first.min(*first), batch.last.max(*last));
        self.count += u64::from(batch.count);
        if batch.is_listed {
            self.listed.push(batch.first);
        }
    }

    /// Those in a run of them.
    pub fn part(&self, &Batch { count, first, last, .. }: &Batch) -> MessageSet {
        let listed = self.listed.iter().copied().filter(|at| (first..=last).contains(at));
        MessageSet { count: count.into(), span: Some([first, last]), listed: listed.collect() }
    }
}
