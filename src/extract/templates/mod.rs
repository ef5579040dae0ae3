//! Tells kinds of message apart without decoding them.

mod digest;
mod keyed_hasher;
#[cfg(test)]
mod tests;
mod varying;
mod walk;

use std::num::NonZeroU64;

use crate::cache::IdTable;
use crate::diameter::codes::avp;
use crate::diameter::overload::Dialect;
use crate::diameter::{Avp, Message};
pub use digest::{Digest, Digester, LOWEST_PRIORITY, LoadValues};
pub use varying::VaryingFields;
use walk::Walker;

/// Messages of one kind agree in all that a [`Digest`](super::Digest) reads, but for any
/// Load-Values in their [`VaryingFields`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TemplateId(u32);

impl TemplateId {
    /// A damaged message is a kind of its own.
    const DAMAGED: TemplateId = TemplateId(0);
    /// Numbering starts afresh here; that costs time, and loses nothing.
    const MOST: u32 = 28_000;

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Print {
    pub kind: TemplateId,
    /// The kind's number stands for this message from here on.
    pub is_first: bool,
    /// The session of a request, or of any message where features go by session. Else any loads.
    pub particular: VaryingFields,
}

impl Print {
    /// Of a message that was not scanned.
    pub const BLANK: Print =
        Print { kind: TemplateId::DAMAGED, is_first: true, particular: VaryingFields::NONE };
}

/// The hashes of a sound message, from which its [`Print`] is made.
#[derive(Clone, Copy, Debug)]
pub struct Scan {
    /// Never 0, so that an `Option<Scan>` fits two registers. Copying it through memory stalls
    /// the processor.
    kind: NonZeroU64,
    particular: VaryingFields,
}

pub struct TemplateMatcher {
    walker: Box<Walker>,
    kinds: IdTable<{ 1 << 13 }>,
    kind_count: u32,
    /// Sound messages since `kind_count` was last a multiple of [`TemplateMatcher::TRIAL_KINDS`].
    trial_messages: u64,
    /// Load-Values are taken out of kinds. That slows a scan by a quarter, so it starts only once
    /// many messages are of new kinds, as where a node works its load out for each answer.
    takes_loads: bool,
}

impl TemplateMatcher {
    /// This many new kinds are too many in eight times as many messages.
    const TRIAL_KINDS: u32 = 8192;

    pub fn new(dialect: &Dialect) -> TemplateMatcher {
        TemplateMatcher {
            walker: Walker::new(dialect),
            kinds: IdTable::default(),
            kind_count: 0,
            trial_messages: 0,
            takes_loads: false,
        }
    }

    /// For all of a message's bytes; `None` if its AVPs are damaged or odd.
    #[inline(always)]
    pub fn scan(&self, bytes: &[u8]) -> Option<Scan> {
        let scan = if self.takes_loads {
            self.walker.walk::<true>(bytes)
        } else {
            self.walker.walk::<false>(bytes)
        };
        scan.inspect(|scan| self.kinds.prefetch(scan.kind.get()))
    }

    /// `scan` is the message's own, if that has been made already.
    #[inline(always)]
    pub fn print(&mut self, message: &Message<'_>, scan: Option<Scan>) -> Print {
        let Some(Scan { kind, particular }) =
            scan.or_else(|| self.scan_if_whole(message.bytes, message.header.length))
        else {
            let particular = self.session_of_damaged(message.bytes).unwrap_or(VaryingFields::NONE);
            return Print { particular, ..Print::BLANK };
        };
        self.trial_messages += 1;
        let hash = kind.get();
        let known = self.kinds.get(hash, hash);
        let kind = known.map_or_else(|| self.number(hash), TemplateId);
        Print { kind, is_first: known.is_none(), particular }
    }

    #[cold]
    #[inline(never)]
    fn scan_if_whole(&self, bytes: &[u8], length: u32) -> Option<Scan> {
        self.scan(bytes.get(..length as usize)?)
    }

    #[cold]
    fn number(&mut self, hash: u64) -> TemplateId {
        if self.kind_count >= TemplateId::MOST {
            self.kinds.clear();
            self.kind_count = 0;
        }
        self.kind_count += 1;
        if self.kind_count.is_multiple_of(Self::TRIAL_KINDS) {
            let messages = std::mem::take(&mut self.trial_messages);
            self.takes_loads |= messages < 8 * u64::from(Self::TRIAL_KINDS);
        }
        self.kinds.insert(hash, hash, self.kind_count);
        TemplateId(self.kind_count)
    }

    #[cold]
    fn session_of_damaged(&self, bytes: &[u8]) -> Option<VaryingFields> {
        let message = Message::parse(bytes)?;
        let is_session = |found: &Avp<'_>| (found.vendor, found.code) == (0, avp::SESSION_ID);
        let last = message.avps().flatten().filter(is_session).last()?;
        self.walker.needs_session(message.header.flags).then(|| self.walker.session(last.data))
    }
}
