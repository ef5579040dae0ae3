//! Identities and realms, interned so that the rest of the analysis compares numbers.

use std::fmt::Write;
use std::num::NonZeroU32;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::limits;

/// An identity or a realm. Spellings that differ in case or trailing zero bytes are one name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Identity(NonZeroU32);

impl Identity {
    /// Stands for an identity that is known to be no other name in its message.
    pub const SOMEONE: Identity = Identity(NonZeroU32::MIN);

    pub fn index(self) -> usize {
        self.0.get() as usize - 1
    }

    /// Fits in 32 bits, and is 0 for no name.
    #[inline(always)]
    pub fn word(identity: Option<Identity>) -> u64 {
        identity.map_or(0, |identity| identity.0.get().into())
    }

    pub fn of_word(word: u32) -> Option<Identity> {
        NonZeroU32::new(word).map(Identity)
    }
}

/// The percentage of the table that an identity may fill. A flood of identities in plain traffic
/// then leaves room for the nodes that the rules are about.
#[derive(Clone, Copy, Debug)]
pub enum Quota {
    Traffic = 70,
    Overload = 90,
    Peering = 100,
}

#[derive(Clone, Debug)]
pub struct Identities {
    spellings: HashMap<Box<[u8]>, Identity>,
    /// Each name's text and first label.
    entries: Vec<(Box<str>, Identity)>,
    refused: u64,
    /// What the identities that come next are needed for.
    pub quota: Quota,
}

impl Default for Identities {
    fn default() -> Identities {
        let entries = vec![("another node".into(), Identity::SOMEONE)];
        Identities { spellings: HashMap::default(), entries, refused: 0, quota: Quota::Peering }
    }
}

impl Identities {
    /// `None` for an empty identity, and past the limits.
    #[inline]
    pub fn intern(&mut self, wire: &[u8]) -> Option<Identity> {
        self.spellings.get(wire).copied().or_else(|| self.intern_new(wire))
    }

    #[cold]
    fn intern_new(&mut self, wire: &[u8]) -> Option<Identity> {
        let length = wire.iter().rposition(|&byte| byte != 0)? + 1;
        if wire.len() > limits::IDENTITY_BYTES
            || self.spellings.len() >= limits::IDENTITIES / 100 * self.quota as usize
        {
            self.refused += 1;
            return None;
        }
        let identity = self.intern_plain(&wire[..length].to_ascii_lowercase())?;
        self.spellings.insert(wire.into(), identity);
        Some(identity)
    }

    fn intern_plain(&mut self, plain: &[u8]) -> Option<Identity> {
        if let Some(&identity) = self.spellings.get(plain) {
            return Some(identity);
        }
        let label = memchr::memchr(b'.', plain).and_then(|dot| self.intern_plain(&plain[..dot]));
        let identity = Identity(NonZeroU32::new(self.entries.len() as u32 + 1)?);
        self.entries.push((printable(plain).into(), label.unwrap_or(identity)));
        self.spellings.insert(plain.into(), identity);
        Some(identity)
    }

    /// In lower case, and safe to print: anything but printable ASCII is escaped.
    pub fn text(&self, identity: Identity) -> &str {
        &self.entries[identity.index()].0
    }

    /// `hss1` for `hss1.example.net`.
    pub fn first_label(&self, identity: Identity) -> Identity {
        self.entries[identity.index()].1
    }

    /// How many identities were left unread because of a limit.
    pub fn refused(&self) -> u64 {
        self.refused
    }
}

pub(super) fn printable(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for &byte in bytes {
        match byte {
            b' '..=b'~' => text.push(byte.into()),
            _ => _ = write!(text, "\\x{byte:02x}"),
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn case_and_trailing_zero_bytes_do_not_matter() {
        let mut identities = Identities::default();
        let identity = identities.intern(b"HSS1.Example.net\0\0").unwrap();
        assert_eq!(identities.intern(b"hss1.example.net"), Some(identity));
        assert_eq!(identities.text(identity), "hss1.example.net");
        assert_eq!(identities.intern(b"Hss1"), Some(identities.first_label(identity)));
        assert_eq!(identities.intern(b"\0"), None);
    }

    #[test]
    fn control_characters_are_escaped() {
        let mut identities = Identities::default();
        let identity = identities.intern(b"a\x1b[2j\xc2\x9b").unwrap();
        assert_eq!(identities.text(identity), "a\\x1b[2j\\xc2\\x9b");
    }

    #[test]
    fn an_overlong_identity_is_refused_and_counted() {
        let mut identities = Identities::default();
        assert_eq!(identities.intern(&[b'a'; 256]), None);
        assert_eq!(identities.refused(), 1);
    }
}
