//! One walk checks a message's AVPs, and hashes those that the analysis reads.

use std::hint::cold_path;

use super::keyed_hasher::KeyedHasher;
use super::varying::UsualLoad;
use super::{Scan, VaryingFields, digest};
use crate::diameter::codes::avp;
use crate::diameter::overload::Dialect;
use crate::diameter::{Avp, AvpHeader, HEADER_BYTES, Header};

/// Codes that differ by a multiple of this are digested if one is, which only makes more kinds.
const CODES: usize = 1 << 12;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Ignored,
    Digested,
    Load,
}

pub struct Walker {
    /// By code, for AVPs with no vendor and with one.
    roles: [[Role; CODES]; 2],
    load: Option<UsualLoad>,
    blank: KeyedHasher,
    answers_need_session: bool,
}

impl Walker {
    pub fn new(dialect: &Dialect) -> Box<Walker> {
        let mut roles = [[Role::Ignored; CODES]; 2];
        for (vendor, code) in digest::avps_read(dialect) {
            roles[usize::from(vendor != 0)][code as usize % CODES] = Role::Digested;
        }
        let load = UsualLoad::new(dialect);
        if let Some(load) = load {
            roles[0][load.code as usize % CODES] = Role::Load;
        }
        let answers_need_session = dialect.options.features_per_session;
        let blank = KeyedHasher::random();
        Box::new(Walker { roles, load, blank, answers_need_session })
    }

    /// The hottest loop of the program, kept apart so that it has the registers to itself.
    #[inline(never)]
    pub fn walk<const TAKES_LOADS: bool>(&self, bytes: &[u8]) -> Option<Scan> {
        let header = bytes.first_chunk::<HEADER_BYTES>()?;
        let (mut kind, mut session) = (self.blank, 0);
        kind.add(&header[4..12]);
        let needs_session = self.needs_session(header[4]);
        // Once a value has to stay in the kind, so do those after it.
        let (mut loads, mut has_all_loads) = (VaryingFields::NONE, !needs_session);
        // AVPs that are digested mostly stand together, so whole runs of them are hashed.
        let (mut run, mut at, last_start) = (HEADER_BYTES, HEADER_BYTES, bytes.len() - 8);
        while at <= last_start {
            let start = at;
            let AvpHeader { code, flags, length } = header_at(bytes, start)?;
            at += (length + 3) & !3;
            if length < 8 {
                return damaged();
            }
            if code as usize >= CODES {
                cold_path();
                if AvpHeader::may_be_message(code) {
                    return None;
                }
            }
            if flags & Avp::VENDOR != 0 {
                // A vendor of 0 is odd enough to be treated as damage.
                if length < 12 || bytes[start + 8..].starts_with(&[0; 4]) {
                    return damaged();
                }
                if self.roles[1][code as usize % CODES] != Role::Ignored {
                    continue;
                }
            } else if code == avp::SESSION_ID {
                session = start;
            } else {
                match self.roles[0][code as usize % CODES] {
                    Role::Ignored => {}
                    Role::Load if TAKES_LOADS && has_all_loads => {
                        let value = || self.load?.value(bytes.get(start..start + length)?);
                        if let Some(more) = value().and_then(|value| loads.and_load(value)) {
                            let [from, to] = UsualLoad::VALUE;
                            kind.add(&bytes[run..start + from]);
                            (loads, run) = (more, start + to);
                        } else {
                            has_all_loads = false;
                        }
                        continue;
                    }
                    Role::Load | Role::Digested => continue,
                }
            }
            if run < start {
                kind.add(&bytes[run..start]);
            }
            run = at;
        }
        if at != bytes.len() {
            return damaged();
        }
        if run < at {
            kind.add(&bytes[run..]);
        }
        let kind = kind.finish();
        if session == 0 || !needs_session {
            return Some(Scan { kind, particular: loads });
        }
        let id = bytes[session..].get(8..header_at(bytes, session)?.length)?;
        Some(Scan { kind, particular: self.session(id) })
    }

    #[inline(always)]
    pub fn session(&self, id: &[u8]) -> VaryingFields {
        VaryingFields::of_session(self.blank.of(id))
    }

    #[inline(always)]
    pub fn needs_session(&self, message_flags: u8) -> bool {
        message_flags & Header::REQUEST != 0 || self.answers_need_session
    }
}

#[inline(always)]
fn header_at(bytes: &[u8], at: usize) -> Option<AvpHeader> {
    Some(AvpHeader::read(*bytes[at..].first_chunk()?))
}

#[cold]
fn damaged() -> Option<Scan> {
    None
}
