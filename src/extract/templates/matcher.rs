//! One walk checks a message's AVPs, and hashes those that the analysis reads.

use std::num::NonZeroU64;

use foldhash::HashMap;

use super::keyed_hasher::KeyedHasher;
use crate::diameter::codes::{THREE_GPP, avp};
use crate::diameter::overload::{Dialect, Field, VaryingFields};
use crate::diameter::{Avp, AvpHeader, HEADER_BYTES, Message, RX_REQUEST_TYPE, SL_REQUEST_TYPE};

/// Whether the analysis reads this top-level AVP. The Session-Id is hashed apart.
pub fn is_analysed(dialect: &Dialect, vendor: u32, code: u32) -> bool {
    const BASE: [u32; 17] = [
        avp::ORIGIN_HOST,
        avp::ORIGIN_REALM,
        avp::DESTINATION_HOST,
        avp::DESTINATION_REALM,
        avp::ROUTE_RECORD,
        avp::ORIGIN_STATE_ID,
        avp::RESULT_CODE,
        avp::EXPERIMENTAL_RESULT,
        avp::DISCONNECT_CAUSE,
        avp::CC_REQUEST_TYPE,
        avp::ACCOUNTING_RECORD_TYPE,
        avp::DRMP,
        avp::ERROR_MESSAGE,
        avp::FAILED_AVP,
        avp::AUTH_APPLICATION_ID,
        avp::ACCT_APPLICATION_ID,
        avp::VENDOR_SPECIFIC_APPLICATION_ID,
    ];
    match vendor {
        0 => BASE.contains(&code) || dialect.is_top_level(code),
        THREE_GPP => matches!(code, RX_REQUEST_TYPE | SL_REQUEST_TYPE),
        _ => false,
    }
}

/// Messages of one template agree in their command, flags, application and analysed AVPs, but for
/// their [`VaryingFields`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TemplateId(u16);

impl TemplateId {
    /// Numbering starts afresh here; that costs time, and loses nothing.
    const MOST: usize = 28_000;

    pub fn index(self) -> usize {
        self.0.into()
    }
}

/// What one walk found in a sound message.
#[derive(Clone, Copy, Debug)]
pub struct Hashed {
    hash: NonZeroU64,
    session: Option<NonZeroU64>,
    number: Option<u32>,
    varying: VaryingFields,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct TemplateMatch {
    /// `None` for a damaged or odd message, which is decoded every time.
    pub template: Option<TemplateId>,
    /// An earlier message had this template.
    pub is_repeat: bool,
    /// A hash of the Session-Id of a request, or of any message where features go by session.
    pub session: Option<NonZeroU64>,
    /// The request's number in its session.
    pub number: Option<u32>,
    pub varying: VaryingFields,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Ignored,
    Hashed,
    Report,
    Load,
}

fn role(dialect: &Dialect, vendor: u32, code: u32) -> Role {
    if !is_analysed(dialect, vendor, code) {
        return Role::Ignored;
    }
    match dialect.field(code).filter(|_| vendor == 0) {
        Some(Field::Report) if !dialect.timestamped => Role::Report,
        Some(Field::Load) => Role::Load,
        _ => Role::Hashed,
    }
}

pub struct TemplateMatcher {
    is_on: bool,
    dialect: Dialect,
    /// [`role`] of the lower codes with no vendor.
    roles: Vec<Role>,
    sequence_code: Option<u32>,
    load_value_code: Option<u32>,
    hasher: KeyedHasher,
    ids: HashMap<NonZeroU64, TemplateId>,
}

impl TemplateMatcher {
    pub fn new(dialect: &Dialect, is_on: bool) -> TemplateMatcher {
        TemplateMatcher {
            is_on,
            dialect: dialect.clone(),
            roles: (0..1024).map(|code| role(dialect, 0, code)).collect(),
            sequence_code: dialect.code(Field::SequenceNumber),
            load_value_code: dialect.code(Field::LoadValue),
            hasher: KeyedHasher::random(),
            ids: HashMap::default(),
        }
    }

    /// `None` unless the message is whole, its AVPs line up with its end, and each report and
    /// load of an answer has one plain value.
    pub fn hash(&self, bytes: &[u8]) -> Option<Hashed> {
        let message =
            Message::parse(bytes).filter(|_| self.is_on && bytes.len().is_multiple_of(4))?;
        if message.is_truncated() {
            return None;
        }
        let (mut session, mut number, mut varying) = (None, None, VaryingFields::default());
        let mut hasher = self.hasher;
        hasher.add(&bytes[4..12]);
        // Analysed AVPs mostly stand together, so whole runs between the skipped bytes are hashed.
        let mut run = HEADER_BYTES;
        let mut skip = |from: usize, length: usize| {
            if run < from {
                hasher.add(&bytes[run..from]);
            }
            run = from + length;
        };
        for avp in message.avps().without_recovery() {
            let avp = avp.ok()?;
            let has_empty_vendor = avp.flags & Avp::VENDOR != 0 && avp.vendor == 0;
            if has_empty_vendor || AvpHeader::may_be_message(avp.code) {
                return None;
            }
            match (avp.vendor, avp.code) {
                (0, avp::SESSION_ID) => session = Some(avp.data),
                _ if is_request_number(&avp) => number = avp.unsigned().map(|number| number as u32),
                _ => {}
            }
            match self.role(&avp) {
                Role::Ignored => {
                    skip(avp.offset, (avp.header_length() + avp.data.len()).next_multiple_of(4))
                }
                Role::Report if !message.header.is_request() => {
                    let (offset, number) = only_member(&avp, self.sequence_code?)?;
                    varying.push_sequence(number)?;
                    skip(offset, 8);
                }
                Role::Load if !message.header.is_request() => {
                    let (offset, value) = only_member(&avp, self.load_value_code?)?;
                    varying.push_load(value.try_into().ok()?)?;
                    skip(offset, 8);
                }
                _ => {}
            }
        }
        skip(bytes.len(), 0);
        Some(Hashed {
            hash: hasher.finish(),
            session: self.session(&message, session),
            number,
            varying,
        })
    }

    /// `hashed` is the message's own, if that has been made already.
    pub fn identify(&mut self, message: &Message<'_>, hashed: Option<Hashed>) -> TemplateMatch {
        let Some(Hashed { hash, session, number, varying }) =
            hashed.or_else(|| self.hash(message.bytes))
        else {
            let is_id = |avp: &Avp<'_>| (avp.vendor, avp.code) == (0, avp::SESSION_ID);
            let id = message.avps().flatten().filter(is_id).last().map(|avp| avp.data);
            let number = message.avps().flatten().filter(is_request_number).last();
            return TemplateMatch {
                session: self.session(message, id),
                number: number.and_then(|avp| avp.unsigned()).map(|number| number as u32),
                ..TemplateMatch::default()
            };
        };
        let known = self.ids.get(&hash).copied();
        let template = known.unwrap_or_else(|| self.add(hash));
        TemplateMatch {
            template: Some(template),
            is_repeat: known.is_some(),
            session,
            number,
            varying,
        }
    }

    fn add(&mut self, hash: NonZeroU64) -> TemplateId {
        if self.ids.len() >= TemplateId::MOST {
            self.ids.clear();
        }
        let id = TemplateId(self.ids.len() as u16);
        self.ids.insert(hash, id);
        id
    }

    fn role(&self, avp: &Avp<'_>) -> Role {
        let listed = self.roles.get(avp.code as usize).filter(|_| avp.vendor == 0);
        listed.copied().unwrap_or_else(|| role(&self.dialect, avp.vendor, avp.code))
    }

    fn session(&self, message: &Message<'_>, id: Option<&[u8]>) -> Option<NonZeroU64> {
        let is_needed = message.header.is_request() || self.dialect.options.features_per_session;
        id.filter(|_| is_needed).map(|id| self.hasher.of(id))
    }
}

fn is_request_number(avp: &Avp<'_>) -> bool {
    avp.vendor == 0 && matches!(avp.code, avp::CC_REQUEST_NUMBER | avp::ACCOUNTING_RECORD_NUMBER)
}

/// The offset and value of the group's one member with this code, if that is an Unsigned64.
fn only_member(group: &Avp<'_>, code: u32) -> Option<(usize, u64)> {
    let mut found = None;
    for member in group.members().without_recovery() {
        let member = member.ok()?;
        if (member.vendor, member.code) == (0, code) {
            let value = u64::from_be_bytes(member.data.try_into().ok()?);
            if found.replace((member.offset + member.header_length(), value)).is_some() {
                return None;
            }
        }
    }
    found
}
