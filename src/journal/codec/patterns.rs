//! Shapes' definitions: rows of 32-bit fields.

use super::head::Form;
use super::{ANSWER_SHAPE, CONTENT, Decoder, Encoder, REQUEST_SHAPE};
use crate::diameter::{Content, Name, RequestClass, ResultCode};
use crate::journal::{AnswerShape, Entry, Leg, Received, RequestShape, Sighting, Upstream};
use crate::net::End;

/// In place of a content; a leg with no content is no leg.
const ABSENT: u32 = u32::MAX;

type LegRow = [u32; 6];

fn name(name: Option<Name>) -> u32 {
    Name::word(name) as u32
}

fn pack<const N: usize>(flags: [bool; N]) -> u32 {
    flags.iter().rev().fold(0, |field, &flag| field << 1 | u32::from(flag))
}

fn unpack<const N: usize>(field: u32) -> [bool; N] {
    std::array::from_fn(|index| field >> index & 1 != 0)
}

impl Encoder {
    pub fn define_request(&mut self, at: Sighting, shape: &RequestShape) {
        let leg = self.leg(&shape.leg);
        self.begin(REQUEST_SHAPE, at);
        self.row(leg);
        self.row([
            shape.sender.0,
            shape.application,
            name(shape.origin_realm),
            name(shape.destination_host),
            name(shape.destination_realm),
            u32::from_le_bytes([shape.host_routed.into(), shape.class as u8, shape.priority, 0]),
        ]);
    }

    pub fn define_answer(&mut self, at: Sighting, shape: &AnswerShape) {
        let leg = self.leg(&shape.leg);
        let request = shape.request.as_ref().map_or([ABSENT; 6], |request| self.leg(request));
        let upstream = shape.upstream.as_ref();
        let relayed = upstream.map_or(ABSENT, |upstream| self.store(&upstream.request));
        self.begin(ANSWER_SHAPE, at);
        self.row(leg);
        self.row(request);
        self.row([
            shape.sender.0,
            shape.application,
            name(shape.origin_realm),
            shape.result.code,
            pack([shape.result.experimental, shape.error_bit, shape.passed_on]),
            name(shape.target[0]),
            name(shape.target[1]),
            upstream.map_or(0, |upstream| upstream.answerer.0),
            relayed,
        ]);
    }

    fn begin(&mut self, form: u8, at: Sighting) {
        self.head(Form::Other, 0, at);
        self.tails.push(form);
    }

    fn row<const N: usize>(&mut self, fields: [u32; N]) {
        self.tails.extend_from_slice(fields.map(u32::to_le_bytes).as_flattened());
    }

    fn leg(&mut self, leg: &Leg) -> LegRow {
        let copy = leg.received.as_ref();
        [
            self.store(&leg.content),
            name(leg.origin_host),
            pack([leg.routed, leg.renegotiated]),
            leg.routed_sources,
            name(copy.and_then(|copy| copy.hidden_origin)),
            copy.map_or(ABSENT, |copy| self.store(&copy.content)),
        ]
    }

    /// The content's place, where it is put if it is new.
    fn store(&mut self, content: &Content) -> u32 {
        self.stored.get(&content.serial()).copied().unwrap_or_else(|| {
            let place = self.stored.len() as u32;
            self.stored.insert(content.serial(), place);
            self.append(CONTENT, &(content.serial(), &**content));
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
    pub(super) fn request_shape(&self, bytes: &mut &[u8]) -> Option<Entry> {
        let leg = self.leg(row(bytes)?)?;
        let [sender, application, origin_realm, host, realm, small] = row(bytes)?;
        let [host_routed, class, priority, _] = small.to_le_bytes();
        let shape = RequestShape {
            sender: End(sender),
            application,
            leg,
            origin_realm: Name::of_word(origin_realm),
            destination_host: Name::of_word(host),
            destination_realm: Name::of_word(realm),
            host_routed: host_routed != 0,
            class: *RequestClass::ALL.get(usize::from(class))?,
            priority,
        };
        Some(Entry::DefineRequest(Box::new(shape)))
    }

    pub(super) fn answer_shape(&self, bytes: &mut &[u8]) -> Option<Entry> {
        let (leg, request) = (self.leg(row(bytes)?)?, self.leg(row(bytes)?));
        let [sender, application, realm, code, flags, host, aimed_realm, answerer, relayed] =
            row(bytes)?;
        let [experimental, error_bit, passed_on] = unpack(flags);
        let upstream = |request| Upstream { answerer: End(answerer), request };
        let shape = AnswerShape {
            sender: End(sender),
            application,
            leg,
            origin_realm: Name::of_word(realm),
            result: ResultCode { code, experimental },
            error_bit,
            request,
            passed_on,
            target: [host, aimed_realm].map(Name::of_word),
            upstream: self.content(relayed).map(upstream),
        };
        Some(Entry::DefineAnswer(Box::new(shape)))
    }

    fn leg(&self, [content, host, flags, routed_sources, hidden, copy]: LegRow) -> Option<Leg> {
        let [routed, renegotiated] = unpack(flags);
        let received = |content| Received { hidden_origin: Name::of_word(hidden), content };
        Some(Leg {
            content: self.content(content)?,
            origin_host: Name::of_word(host),
            routed,
            routed_sources,
            renegotiated,
            received: self.content(copy).map(received),
        })
    }

    fn content(&self, place: u32) -> Option<Content> {
        self.contents.get(place as usize).cloned()
    }
}
