//! Reads TLS 1.2 and 1.3 over TCP, given the secrets that an endpoint logged.
//!
//! Only the two hellos are parsed. Every later record is tried, and its authentication tag says
//! whether the keys and the sequence number were right; that also finds the way back after a gap.

mod key_log;
mod keys;
#[cfg(test)]
mod tests;

pub use key_log::KeyLog;
use key_log::Random;
use keys::{Keys, Suite};

use super::Unreadable;
use super::packet::u16_at;
use super::{Side, StreamChunk};
use crate::capture::FrameId;

const HEADER_BYTES: usize = 5;
/// RFC 5246 §6.2.3.
const LONGEST_RECORD: usize = HEADER_BYTES + (1 << 14) + 2048;
const SHORTEST_SEALED_RECORD: u64 = 21;
const CHANGE_CIPHER_SPEC: u8 = 20;
const HANDSHAKE: u8 = 22;
const APPLICATION_DATA: u8 = 23;
const CLIENT_HELLO: u8 = 1;
const SERVER_HELLO: u8 = 2;
const KEY_UPDATE: u8 = 24;
/// More records in a row that do not open than a TLS 1.3 handshake has.
const MOST_FAILURES: u32 = 16;
/// Each byte that arrives pays for trying this many, which keeps crafted input linear.
const EFFORT_PER_BYTE: usize = 256;
/// Plain text is moved on by this over a gap, whose true length is unknown.
const GAP_BYTES: u64 = 1 << 25;

/// A TLS or DTLS record header.
pub fn is_record(bytes: &[u8]) -> bool {
    matches!(bytes, [20..=23, 3, 0..=4, ..] | [20..=23, 0xfe, 0xfd | 0xff, ..])
}

#[derive(Default)]
struct Hellos {
    client: Option<(Side, Random)>,
    server: Option<(Suite, Random)>,
}

#[derive(Default)]
struct Direction {
    /// The end of the stream bytes that it was given.
    position: u64,
    unread: Vec<u8>,
    frames: Vec<FrameId>,
    keys: Option<Keys>,
    sequence: u64,
    /// Records that may have been missed since the last one that opened.
    missed: u64,
    failures: u32,
    effort: usize,
    /// The offset of its next plain text, less one.
    plain: u64,
}

#[derive(Default)]
pub struct Decryptor {
    hellos: Hellos,
    directions: [Direction; 2],
    pub has_opened: bool,
}

impl Decryptor {
    pub fn held(&self) -> usize {
        let held = |d: &Direction| d.unread.capacity() + d.frames.capacity() * size_of::<FrameId>();
        self.directions.iter().map(held).sum()
    }

    /// Why it has opened no record, when no more will come.
    pub fn failure(&self, log: &KeyLog) -> Unreadable {
        self.hellos.keys(Side::default(), log).err().unwrap_or(Unreadable::WrongSecret)
    }

    /// Drops any unfinished record.
    pub fn flush(&mut self) {
        for direction in &mut self.directions {
            direction.skip(0);
        }
    }

    pub fn push(
        &mut self,
        side: Side,
        chunk: StreamChunk,
        log: &KeyLog,
        give: &mut impl FnMut(StreamChunk),
    ) -> Result<(), Unreadable> {
        let direction = &mut self.directions[side.index()];
        if chunk.offset < direction.position {
            return Ok(());
        }
        if direction.position != 0 && chunk.offset > direction.position {
            direction.skip(chunk.offset - direction.position);
        }
        direction.position = chunk.end();
        direction.effort = direction.effort.saturating_add(chunk.bytes.len() * EFFORT_PER_BYTE);
        direction.frames.extend(chunk.fragments);
        let mut unread = std::mem::take(&mut direction.unread);
        unread.extend_from_slice(chunk.bytes);
        let mut rest = &unread[..];
        while let Some(length) = u16_at(rest, 3).map(|length| usize::from(length) + HEADER_BYTES) {
            if !is_record(rest) || length > LONGEST_RECORD {
                rest = &rest[1..];
                continue;
            }
            let Some((record, after)) = rest.split_at_checked(length) else { break };
            let text = self.read(side, record, log)?;
            let direction = &mut self.directions[side.index()];
            if !text.is_empty() {
                let (offset, fragments) = (direction.plain + 1, &direction.frames[..]);
                give(StreamChunk {
                    offset,
                    bytes: &text,
                    is_first: offset == 1,
                    fragments,
                    ..chunk
                });
                direction.plain += text.len() as u64;
            }
            direction.frames.clear();
            rest = after;
        }
        let direction = &mut self.directions[side.index()];
        if rest.len() <= chunk.bytes.len() {
            direction.frames.clear();
        }
        if !rest.is_empty() {
            direction.frames.push(chunk.frame);
            unread.drain(..unread.len() - rest.len());
            direction.unread = unread;
        }
        Ok(())
    }

    /// A record's application data, if it has any.
    fn read(&mut self, side: Side, record: &[u8], log: &KeyLog) -> Result<Vec<u8>, Unreadable> {
        let (direction, hellos) = (&mut self.directions[side.index()], &mut self.hellos);
        let is_tls13 = hellos.server.is_some_and(|(suite, _)| suite.is_tls13);
        match record[0] {
            CHANGE_CIPHER_SPEC if is_tls13 || hellos.server.is_none() => return Ok(Vec::new()),
            CHANGE_CIPHER_SPEC => {
                direction.rekey(hellos.keys(side, log)?);
                return Ok(Vec::new());
            }
            // TLS 1.3 early data, which has keys of its own.
            APPLICATION_DATA
                if hellos.client.is_some_and(|(client, _)| client == side)
                    && hellos.server.is_none() =>
            {
                return direction.fail();
            }
            APPLICATION_DATA if direction.keys.is_none() => {
                direction.keys = Some(hellos.keys(side, log)?)
            }
            _ if direction.keys.is_none() => {
                return hellos.note(side, record[0], &record[HEADER_BYTES..]);
            }
            _ => {}
        }
        let Some((kind, text)) = direction.open(record) else { return direction.fail() };
        self.has_opened = true;
        match (kind, direction.keys.as_ref()) {
            (APPLICATION_DATA, _) => Ok(text),
            (HANDSHAKE, Some(keys)) if is_tls13 && text.starts_with(&[KEY_UPDATE, 0, 0, 1]) => {
                direction.rekey(keys.next().ok_or(Unreadable::WrongSecret)?);
                Ok(Vec::new())
            }
            _ => hellos.note(side, kind, &text),
        }
    }
}

impl Hellos {
    /// Gives no application data.
    fn note(&mut self, side: Side, kind: u8, message: &[u8]) -> Result<Vec<u8>, Unreadable> {
        let random = message.get(6..).and_then(<[u8]>::first_chunk).copied();
        match (kind, message, random) {
            (HANDSHAKE, [CLIENT_HELLO, 0, _, _, 3, ..], Some(random)) => {
                self.client = Some((side, random))
            }
            (HANDSHAKE, [SERVER_HELLO, 0, _, _, 3, ..], Some(random)) => {
                let session_id = usize::from(*message.get(38).ok_or(Unreadable::NoHandshake)?);
                let suite = u16_at(message, 39 + session_id).and_then(Suite::of);
                self.server = Some((suite.ok_or(Unreadable::Cipher)?, random));
            }
            _ => {}
        }
        Ok(Vec::new())
    }

    fn keys(&self, side: Side, log: &KeyLog) -> Result<Keys, Unreadable> {
        let ((client, random), (suite, server_random)) =
            self.client.zip(self.server).ok_or(Unreadable::NoHandshake)?;
        let secrets = log.get(&random).ok_or(Unreadable::NoMatch)?;
        Keys::derive(suite, secrets, [random, server_random], side != client)
            .ok_or(Unreadable::WrongSecret)
    }
}

impl Direction {
    fn rekey(&mut self, keys: Keys) {
        (self.keys, self.sequence, self.missed) = (Some(keys), 0, 0);
    }

    fn skip(&mut self, lost: u64) {
        let lost = lost + std::mem::take(&mut self.unread).len() as u64;
        self.frames = Vec::new();
        if lost > 0 {
            self.missed += lost / SHORTEST_SEALED_RECORD + 2;
            self.plain += GAP_BYTES;
        }
    }

    fn open(&mut self, record: &[u8]) -> Option<(u8, Vec<u8>)> {
        let keys = self.keys.as_ref()?;
        for sequence in self.sequence..=self.sequence + self.missed {
            self.effort = self.effort.checked_sub(record.len())?;
            if let Some(opened) = keys.open(record, sequence) {
                (self.sequence, self.missed, self.failures) = (sequence + 1, 0, 0);
                return Some(opened);
            }
        }
        None
    }

    fn fail(&mut self) -> Result<Vec<u8>, Unreadable> {
        self.failures += 1;
        // Until a record has opened, this is the handshake, which is numbered apart.
        if self.sequence > 0 {
            self.missed += 1;
            self.plain += GAP_BYTES;
        }
        if self.failures > MOST_FAILURES { Err(Unreadable::WrongSecret) } else { Ok(Vec::new()) }
    }
}
