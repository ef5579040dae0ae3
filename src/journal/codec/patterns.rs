//! Patterns' definitions: rows of 32-bit fields.

use super::head::Form;
use super::{ANSWER_PATTERN, Decoder, Encoder, OVERLOAD, REQUEST_PATTERN};
use crate::diameter::{Identity, RequestClass, ResultCode, SharedOverload};
use crate::journal::{
    AnswerPattern, Entry, HopAvps, Inbound, MessageRef, RequestPattern, Upstream,
};
use crate::net::EndpointId;

/// In place of a content; a leg with no content is no leg.
const ABSENT: u32 = u32::MAX;

type AvpsRow = [u32; 6];

fn name(name: Option<Identity>) -> u32 {
    Identity::word(name) as u32
}

fn pack<const N: usize>(flags: [bool; N]) -> u32 {
    flags.iter().rev().fold(0, |field, &flag| field << 1 | u32::from(flag))
}

fn unpack<const N: usize>(field: u32) -> [bool; N] {
    std::array::from_fn(|index| field >> index & 1 != 0)
}

impl Encoder {
    pub fn define_request(&mut self, at: MessageRef, pattern: &RequestPattern) {
        let avps = self.avps(&pattern.avps);
        self.begin(REQUEST_PATTERN, at);
        self.row(avps);
        self.row([
            pattern.sender.0,
            pattern.application,
            name(pattern.origin_realm),
            name(pattern.destination_host),
            name(pattern.destination_realm),
            u32::from_le_bytes([
                pattern.host_routed.into(),
                pattern.class as u8,
                pattern.priority,
                0,
            ]),
        ]);
    }

    pub fn define_answer(&mut self, at: MessageRef, pattern: &AnswerPattern) {
        let avps = self.avps(&pattern.avps);
        let request = pattern.request.as_ref().map_or([ABSENT; 6], |request| self.avps(request));
        let upstream = pattern.upstream.as_ref();
        let relayed = upstream.map_or(ABSENT, |upstream| self.store(&upstream.request));
        self.begin(ANSWER_PATTERN, at);
        self.row(avps);
        self.row(request);
        self.row([
            pattern.sender.0,
            pattern.application,
            name(pattern.origin_realm),
            pattern.result.code,
            pack([pattern.result.experimental, pattern.error_bit, pattern.passed_on]),
            name(pattern.target[0]),
            name(pattern.target[1]),
            upstream.map_or(0, |upstream| upstream.answerer.0),
            relayed,
        ]);
    }

    fn begin(&mut self, form: u8, at: MessageRef) {
        self.head(Form::Other, 0, at);
        self.tails.push(form);
    }

    fn row<const N: usize>(&mut self, fields: [u32; N]) {
        self.tails.extend_from_slice(fields.map(u32::to_le_bytes).as_flattened());
    }

    fn avps(&mut self, avps: &HopAvps) -> AvpsRow {
        let copy = avps.received.as_ref();
        [
            self.store(&avps.overload),
            name(avps.origin_host),
            pack([avps.routed, avps.renegotiated]),
            avps.routed_sources,
            name(copy.and_then(|copy| copy.hidden_origin)),
            copy.map_or(ABSENT, |copy| self.store(&copy.overload)),
        ]
    }

    /// The content's place, where it is put if it is new.
    fn store(&mut self, overload: &SharedOverload) -> u32 {
        self.stored.get(&overload.serial()).copied().unwrap_or_else(|| {
            let place = self.stored.len() as u32;
            self.stored.insert(overload.serial(), place);
            self.append(OVERLOAD, &(overload.serial(), &**overload));
            place
        })
    }
}

fn row<const N: usize>(bytes: &mut &[u8]) -> Option<[u32; N]> {
    let (taken, rest) = bytes.split_at_checked(N * 4)?;
    *bytes = rest;
    Some(std::array::from_fn(|at| u32::from_le_bytes(taken.as_chunks().0[at])))
}

impl Decoder {
    pub(super) fn request_pattern(&self, bytes: &mut &[u8]) -> Option<Entry> {
        let avps = self.avps(row(bytes)?)?;
        let [sender, application, origin_realm, host, realm, small] = row(bytes)?;
        let [host_routed, class, priority, _] = small.to_le_bytes();
        let pattern = RequestPattern {
            sender: EndpointId(sender),
            application,
            avps,
            origin_realm: Identity::of_word(origin_realm),
            destination_host: Identity::of_word(host),
            destination_realm: Identity::of_word(realm),
            host_routed: host_routed != 0,
            class: *RequestClass::ALL.get(usize::from(class))?,
            priority,
        };
        Some(Entry::DefineRequest(Box::new(pattern)))
    }

    pub(super) fn answer_pattern(&self, bytes: &mut &[u8]) -> Option<Entry> {
        let (avps, request) = (self.avps(row(bytes)?)?, self.avps(row(bytes)?));
        let [sender, application, realm, code, flags, host, aimed_realm, answerer, relayed] =
            row(bytes)?;
        let [experimental, error_bit, passed_on] = unpack(flags);
        let upstream = |request| Upstream { answerer: EndpointId(answerer), request };
        let pattern = AnswerPattern {
            sender: EndpointId(sender),
            application,
            avps,
            origin_realm: Identity::of_word(realm),
            result: ResultCode { code, experimental },
            error_bit,
            request,
            passed_on,
            target: [host, aimed_realm].map(Identity::of_word),
            upstream: self.overload(relayed).map(upstream),
        };
        Some(Entry::DefineAnswer(Box::new(pattern)))
    }

    fn avps(
        &self,
        [overload, host, flags, routed_sources, hidden, copy]: AvpsRow,
    ) -> Option<HopAvps> {
        let [routed, renegotiated] = unpack(flags);
        let received = |overload| Inbound { hidden_origin: Identity::of_word(hidden), overload };
        Some(HopAvps {
            overload: self.overload(overload)?,
            origin_host: Identity::of_word(host),
            routed,
            routed_sources,
            renegotiated,
            received: self.overload(copy).map(received),
        })
    }

    fn overload(&self, place: u32) -> Option<SharedOverload> {
        self.overloads.get(place as usize).cloned()
    }
}
