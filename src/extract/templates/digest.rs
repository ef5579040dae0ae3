//! Boils a message down to what the tracker needs.

use smallvec::SmallVec;

use super::{Avp, Message};
use crate::diameter::codes::{THREE_GPP, avp, command};
use crate::diameter::overload::{DecodeError, Dialect, OverloadCache, SharedOverload};
use crate::diameter::{
    Header, Identities, Identity, Quota, RX_REQUEST_TYPE, RequestClass, ResultCode, SL_REQUEST_TYPE,
};

/// DRMP priority of a request that states none (RFC 7944 §8).
pub const DEFAULT_PRIORITY: u8 = 10;
pub const LOWEST_PRIORITY: u8 = 15;

/// The vendor and code of every AVP that a digest reads.
pub(super) fn avps_read(dialect: &Dialect) -> impl Iterator<Item = (u32, u32)> {
    let base = [
        avp::ORIGIN_HOST,
        avp::ORIGIN_REALM,
        avp::DESTINATION_HOST,
        avp::DESTINATION_REALM,
        avp::ROUTE_RECORD,
        avp::ORIGIN_STATE_ID,
        avp::RESULT_CODE,
        avp::EXPERIMENTAL_RESULT,
        avp::CC_REQUEST_TYPE,
        avp::ACCOUNTING_RECORD_TYPE,
        avp::DRMP,
    ];
    let vendorless = base.into_iter().chain(dialect.top_level()).map(|code| (0, code));
    vendorless.chain([(THREE_GPP, RX_REQUEST_TYPE), (THREE_GPP, SL_REQUEST_TYPE)])
}

/// It stands for every message of a [`Kind`](super::record::Kind), so whatever it reads must be
/// in [`avps_read`].
#[derive(Clone, Debug)]
pub struct Digest {
    /// Without the length and the identifiers.
    pub header: Header,
    pub is_truncated: bool,
    pub origin_host: Option<Identity>,
    /// Of an answer, or of a request that carries overload AVPs.
    pub origin_realm: Option<Identity>,
    pub destination_host: Option<Identity>,
    pub destination_realm: Option<Identity>,
    pub route: SmallVec<[Option<Identity>; 4]>,

    pub origin_state: Option<u32>,
    pub result: ResultCode,
    pub class: RequestClass,
    pub priority: u8,
    pub overload: SharedOverload,
    /// The value of each of the content's loads, which `overload` leaves out.
    pub loads: LoadValues,
}

pub type LoadValues = SmallVec<[u16; 4]>;

pub struct Digester {
    pub identities: Identities,
    dialect: Dialect,
    overloads: OverloadCache,
    /// The message's overload AVPs, end to end.
    excerpt: Vec<u8>,
}

impl Digester {
    pub fn new(dialect: Dialect) -> Digester {
        Digester {
            identities: Identities::default(),
            dialect,
            overloads: OverloadCache::default(),
            excerpt: Vec::new(),
        }
    }

    pub fn overloads(&mut self) -> &mut OverloadCache {
        &mut self.overloads
    }

    pub fn digest(&mut self, message: &Message<'_>) -> Digest {
        let (mut origin_host, mut origin_realm) = (None, None);
        let (mut destination_host, mut destination_realm) = (None, None);
        let (mut origin_state, mut class) = (None, None);
        let (mut result, mut priority) = (ResultCode::default(), DEFAULT_PRIORITY);
        let mut route = SmallVec::<[&[u8]; 4]>::new();
        let mut damage = message.is_truncated().then_some(DecodeError::Cut);
        let refused = self.identities.refused();
        self.excerpt.clear();
        for avp in message.avps() {
            let avp = match avp {
                Ok(avp) => avp,
                Err(error) => {
                    damage.get_or_insert(error.into());
                    continue;
                }
            };
            if avp.vendor != 0 {
                if avp.vendor == THREE_GPP && matches!(avp.code, RX_REQUEST_TYPE | SL_REQUEST_TYPE)
                {
                    class = RequestClass::stated(&avp);
                }
                continue;
            }
            match avp.code {
                code if self.dialect.is_top_level(code) => self.keep(message, &avp),
                avp::ORIGIN_HOST => origin_host = origin_host.or(Some(avp.data)),
                avp::ORIGIN_REALM => origin_realm = origin_realm.or(Some(avp.data)),
                avp::DESTINATION_HOST => destination_host = Some(avp.data),
                avp::DESTINATION_REALM => destination_realm = Some(avp.data),
                avp::ROUTE_RECORD if route.len() < usize::from(u8::MAX) => route.push(avp.data),
                avp::ORIGIN_STATE_ID => origin_state = avp.unsigned().map(|state| state as u32),
                avp::RESULT_CODE => result = result_of(&avp, false),
                avp::EXPERIMENTAL_RESULT if !result.is_failure() => {
                    let code = avp
                        .members()
                        .flatten()
                        .find(|member| member.code == avp::EXPERIMENTAL_RESULT_CODE);
                    result = code.map_or(result, |code| result_of(&code, true));
                }
                avp::CC_REQUEST_TYPE | avp::ACCOUNTING_RECORD_TYPE => {
                    class = RequestClass::stated(&avp)
                }
                avp::DRMP => {
                    let stated = avp.unsigned().filter(|&value| value <= LOWEST_PRIORITY.into());
                    priority = stated.map_or(DEFAULT_PRIORITY, |value| value as u8);
                    if avp.flags != 0 || avp.data.len() != 4 {
                        self.keep(message, &avp);
                    }
                }
                _ => {}
            }
        }
        let wants_realm = !message.header.is_request() || !self.excerpt.is_empty();
        self.identities.quota = match self.excerpt.is_empty() {
            _ if command::is_peer_control(message.header.command) => Quota::Peering,
            true => Quota::Traffic,
            false => Quota::Overload,
        };
        let mut intern = |identity: Option<&[u8]>| self.identities.intern(identity?);
        let (origin_host, origin_realm) =
            (intern(origin_host), intern(origin_realm.filter(|_| wants_realm)));
        let (destination_host, destination_realm) =
            (intern(destination_host), intern(destination_realm));
        let route = route.iter().map(|&hop| intern(Some(hop))).collect();
        let damage = damage.or((self.identities.refused() > refused).then_some(DecodeError::Cut));
        let (overload, loads) =
            self.overloads.decode(&self.excerpt, damage, &self.dialect, &mut self.identities);
        let class = class.unwrap_or_else(|| RequestClass::of_command(message.header.command));
        Digest {
            header: Header { length: 0, hop_by_hop: 0, end_to_end: 0, ..message.header },
            is_truncated: message.is_truncated(),
            origin_host,
            origin_realm,
            destination_host,
            destination_realm,
            route,
            origin_state,
            result,
            class,
            priority,
            overload,
            loads,
        }
    }

    #[inline]
    fn keep(&mut self, message: &Message<'_>, avp: &Avp<'_>) {
        let end = avp.offset + avp.header_length() + avp.data.len();
        self.excerpt.extend_from_slice(message.bytes.get(avp.offset..end).unwrap_or_default());
        self.excerpt.resize(self.excerpt.len().next_multiple_of(4), 0);
    }
}

fn result_of(avp: &Avp<'_>, experimental: bool) -> ResultCode {
    ResultCode { code: avp.unsigned().unwrap_or_default() as u32, experimental }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::message::{self, group, uint32};

    fn digest(message: message::Message) -> Digest {
        Digester::new(Dialect::default()).digest(&Message::parse(&message.encode()).unwrap())
    }

    #[test]
    fn requests_are_classed_by_their_type_avp_or_else_their_command() {
        let request = |command| message::Message::request(command, 4, 1, "a.example");
        let class = |message| digest(message).class.name();
        assert_eq!(class(request(272).with(uint32(416, 1))), "session-initiating");
        assert_eq!(class(request(272).with(uint32(416, 2))), "intra-session");
        assert_eq!(class(request(272).with(uint32(416, 4))), "independent");
        assert_eq!(class(request(271).with(uint32(480, 4))), "session-ending");
        assert_eq!(class(request(265).with(uint32(533, 1).vendor(10415))), "intra-session");
        assert_eq!(class(request(275)), "session-ending");
        assert_eq!(class(request(316)), "independent");
    }

    #[test]
    fn an_experimental_result_is_told_from_a_base_one() {
        let answer =
            message::Message::request(272, 4, 1, "a.example").answer("b.example", 0).without(268);
        assert!(
            digest(answer.clone().with(group(297, [uint32(266, 9), uint32(298, 5198)])))
                .result
                .is_too_busy()
        );
        assert!(!digest(answer.with(uint32(268, 5198))).result.is_too_busy());
    }
}
