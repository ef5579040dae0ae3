use std::io;

use super::*;
use crate::diameter::overload::{Features, Overload, VaryingFields};
use crate::diameter::{ErrorDetail, Identity, RequestClass, ResultCode, SharedOverload};
use crate::journal::Attempt;
use crate::journal::*;
use crate::net::EndpointId;
use crate::time::Time;

fn assert_reads_back(encoder: &mut Encoder, decoder: &mut Decoder, records: &[Record]) {
    let mut read = Vec::new();
    decoder.take_all(encoder, &mut read);
    assert_eq!(format!("{read:?}"), format!("{records:?}"));
}

/// Mostly within what the short forms hold, and now and then just past it or far off.
fn step(random: &mut fastrand::Rng, bits: u32) -> u64 {
    match random.u8(..40) {
        0 => random.u64(..),
        1 => 1 << bits,
        2 => (1 << bits) - 1,
        _ => random.u64(..1 << bits),
    }
}

fn moved(random: &mut fastrand::Rng, at: MessageRef, direction: i64) -> MessageRef {
    let (at, bits) = (<[i64; 3]>::from(at), [32, 16, 16]);
    [0, 1, 2]
        .map(|part| {
            at[part].wrapping_add((step(random, bits[part]) as i64).wrapping_mul(direction))
        })
        .into()
}

fn write_message(random: &mut fastrand::Rng, encoder: &mut Encoder, at: MessageRef) -> Entry {
    let (pattern, received) =
        (step(random, 16) as u32, random.bool().then(|| moved(random, at, -1)));
    if random.bool() {
        encoder.request(at, pattern, received);
        return Entry::Request { pattern, received };
    }
    let (sender, new_host, new_realm) = (EndpointId(random.u32(..)), random.bool(), random.bool());
    let request = (random.u8(..) > 20).then(|| RequestRef {
        pattern: step(random, 16) as u32,
        at: moved(random, at, -1),
        origin_host: name(random),
        forwarded: random.bool().then_some(Forwarded {
            sender,
            new_host,
            new_realm,
            held: random.bool(),
            announced: random.bool(),
        }),
        late: random.bool(),
    });
    let mut varying = VaryingFields::default();
    (0..random.u8(..4)).for_each(|_| varying.push_sequence(random.u64(..)).unwrap());
    (0..random.u8(..4)).for_each(|_| varying.push_load(random.u16(..)).unwrap());
    let by_clock = request.filter(|_| random.u8(..) > 20).map(|request| at.time - request.at.time);
    let answer = Answer {
        pattern,
        varying,
        received,
        request,
        latency: by_clock.unwrap_or(Time(7)),
        upstream_latency: random.bool().then(|| Time(step(random, 32) as i64)),
    };
    encoder.answer(at, &answer);
    Entry::Answer(answer)
}

#[test]
fn every_message_reads_back_however_far_its_copies_are() {
    let random = &mut fastrand::Rng::with_seed(1);
    let (encoder, decoder) = (&mut Encoder::default(), &mut Decoder::default());
    let (mut at, mut short) = (MessageRef::default(), 0);
    for _ in 0..10_000 {
        at = moved(random, at, 1);
        let record = Record { at, entry: write_message(random, encoder, at) };
        short += usize::from(encoder.waiting() <= 20);
        assert_reads_back(encoder, decoder, &[record]);
    }
    assert!((2_000..5_000).contains(&short), "{short}");
}

#[test]
fn a_record_that_is_cut_short_is_an_error() {
    let random = &mut fastrand::Rng::with_seed(3);
    for _ in 0..100 {
        let (mut encoder, at) = (Encoder::default(), moved(random, MessageRef::default(), 1));
        write_message(random, &mut encoder, at);
        let block = encoder.take_block();
        let read = |block| Decoder::default().read(block, &mut |_: &Record| io::Result::Ok(()));
        assert!(read(&block).is_ok());
        assert!((1..block.len()).all(|length| read(&block[..length]).is_err()));
    }
}

fn name(random: &mut fastrand::Rng) -> Option<Identity> {
    Identity::of_word(random.u32(..5))
}

fn overload(random: &mut fastrand::Rng) -> SharedOverload {
    let features = Some(Features { vector: Some(random.u64(1..20)), ..Features::default() });
    SharedOverload::new(Overload { features, ..Overload::default() })
}

fn avps(random: &mut fastrand::Rng) -> HopAvps {
    let copy = Inbound {
        hidden_origin: name(random),
        overload: overload(random),
        kept_sequences: random.u32(..),
    };
    HopAvps {
        origin_host: name(random),
        overload: overload(random),
        routed: random.bool(),
        routed_sources: random.u32(..),
        renegotiated: random.bool(),
        renumbered: random.bool(),
        self_recorded: random.bool(),
        received: random.bool().then_some(copy),
    }
}

#[test]
fn every_pattern_reads_back_before_and_after_a_reset() {
    let random = &mut fastrand::Rng::with_seed(2);
    let (encoder, decoder) = (&mut Encoder::default(), &mut Decoder::default());
    for round in 0..500 {
        let at = MessageRef::from([random.i64(..), random.i64(..), round]);
        let request = RequestPattern {
            sender: EndpointId(random.u32(..)),
            application: random.u32(..),
            command: random.u32(..),
            flags: random.u8(..),
            avps: avps(random),
            origin_realm: name(random),
            destination_host: name(random),
            destination_realm: name(random),
            host_routed: random.bool(),
            class: RequestClass::ALL[random.usize(..4)],
            priority: random.u8(..16),
            attempt: Attempt::ALL[random.usize(..3)],
            agents: (0..random.u8(..7)).filter_map(|_| name(random)).collect(),
        };
        encoder.define_request(at, &request);
        let entry = Entry::DefineRequest(Box::new(request));
        assert_reads_back(encoder, decoder, &[Record { at, entry }]);
        let result = ResultCode { code: random.u32(..), experimental: random.bool() };
        let detail = ErrorDetail { message: Some(round.to_string()), failed_avp: None };
        let upstream = Upstream {
            answerer: EndpointId(random.u32(..)),
            result,
            flags: random.u8(..),
            request: overload(random),
        };
        let answer = AnswerPattern {
            has_result: random.bool(),
            sender: EndpointId(random.u32(..)),
            application: random.u32(..),
            command: random.u32(..),
            flags: random.u8(..),
            avps: avps(random),
            origin_realm: name(random),
            result: ResultCode { code: random.u32(..), experimental: random.bool() },

            detail: random.bool().then(|| detail.into()),
            request: random.bool().then(|| avps(random)),
            passed_on: random.bool(),
            target: [name(random), name(random)],
            upstream: random.bool().then_some(upstream),
        };
        encoder.define_answer(at, &answer);
        let entry = Entry::DefineAnswer(Box::new(answer));
        assert_reads_back(encoder, decoder, &[Record { at, entry }]);
        if round % 50 == 0 {
            let reset = Record { at, entry: Entry::ResetPatterns };
            encoder.write(&reset);
            assert_reads_back(encoder, decoder, &[reset]);
        }
    }
}
