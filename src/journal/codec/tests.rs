use super::*;
use crate::diameter::overload::{Features, Overload};
use crate::diameter::{Identity, RequestClass, ResultCode};
use crate::journal::{
    Answer, AnswerPattern, Forwarded, HopAvps, Inbound, Loads, RequestPattern, RequestRef, Upstream,
};
use crate::net::EndpointId;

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

fn earlier(random: &mut fastrand::Rng, at: MessageRef) -> MessageRef {
    at.moved([32, 16, 16].map(|bits| step(random, bits).wrapping_neg()))
}

fn write_message(random: &mut fastrand::Rng, encoder: &mut Encoder, at: MessageRef) -> Entry {
    let (pattern, received) = (step(random, 16) as u32, random.bool().then(|| earlier(random, at)));
    if random.bool() {
        encoder.request(at, pattern, received);
        return Entry::Request { pattern, received };
    }
    let (sender, new_host, new_realm) = (EndpointId(random.u32(..)), random.bool(), random.bool());
    let request = (random.u8(..) > 20).then(|| RequestRef {
        pattern: step(random, 16) as u32,
        at: earlier(random, at),
        forwarded: random.bool().then_some(Forwarded { sender, new_host, new_realm }),
        late: random.bool(),
    });
    let mut values: Vec<_> = (0..random.usize(..6)).map(|_| random.u16(..)).collect();
    let (count, word) = (random.u32(..4), random.u64(..));
    let loads = Loads::new(&values).starting_with((count, word));
    for (index, value) in (0..count).zip(&mut values) {
        *value = (word >> (16 * index)) as u16;
    }
    assert!((0..7).all(|index| loads.get(index) == values.get(index).copied()));
    encoder.answer(at, pattern, loads.clone(), received, request);
    Entry::Answer(Answer { pattern, loads, received, request })
}

#[test]
fn every_message_reads_back_however_far_its_sightings_are() {
    let random = &mut fastrand::Rng::with_seed(1);
    let (encoder, decoder) = (&mut Encoder::default(), &mut Decoder::default());
    let (mut at, mut forms) = (MessageRef::default(), [0; 4]);
    for _ in 0..500 {
        let mut records = Vec::new();
        for _ in 0..random.usize(..40) {
            let messages = if random.u8(..) > 20 { 1 } else { random.u64(..3) };
            at = at.moved([step(random, 32), step(random, 14), messages]);
            records.push(Record { at, entry: write_message(random, encoder, at) });
        }
        encoder.heads.iter().for_each(|&head| forms[RecordHeader::read(head).form() as usize] += 1);
        assert_reads_back(encoder, decoder, &records);
    }
    assert!(forms.iter().all(|&count| count > 1_000), "{forms:?}");
}

#[test]
fn a_block_that_is_cut_short_is_an_error() {
    let (random, mut encoder) = (&mut fastrand::Rng::with_seed(3), Encoder::default());
    (1..20).for_each(|n| _ = write_message(random, &mut encoder, MessageRef::from([n; 3])));
    let block = encoder.take_block();
    let read = |block| Decoder::default().read(block, &mut |_: &Record| io::Result::Ok(()));
    assert!(read(&block).is_ok());
    assert!((0..block.len() - PADDING).all(|length| read(&block[..length]).is_err()));
}

fn name(random: &mut fastrand::Rng) -> Option<Identity> {
    Identity::of_word(random.u32(..5))
}

fn overload(random: &mut fastrand::Rng) -> SharedOverload {
    let serial = random.u64(1..20);
    let features = Some(Features { vector: Some(serial), ..Features::default() });
    SharedOverload::restored(serial, Overload { features, ..Overload::default() })
}

fn avps(random: &mut fastrand::Rng) -> HopAvps {
    let copy = Inbound { hidden_origin: name(random), overload: overload(random) };
    HopAvps {
        origin_host: name(random),
        overload: overload(random),
        routed: random.bool(),
        routed_sources: random.u32(..),
        renegotiated: random.bool(),
        received: random.bool().then_some(copy),
    }
}

#[test]
fn every_shape_reads_back_before_and_after_shapes_are_forgotten() {
    let random = &mut fastrand::Rng::with_seed(2);
    let (encoder, decoder) = (&mut Encoder::default(), &mut Decoder::default());
    for round in 0..500 {
        let at = MessageRef::from([random.i64(..), random.i64(..), round]);
        let request = RequestPattern {
            sender: EndpointId(random.u32(..)),
            application: random.u32(..),
            avps: avps(random),
            origin_realm: name(random),
            destination_host: name(random),
            destination_realm: name(random),
            host_routed: random.bool(),
            class: RequestClass::ALL[random.usize(..4)],
            priority: random.u8(..16),
        };
        encoder.define_request(at, &request);
        let entry = Entry::DefineRequest(Box::new(request));
        assert_reads_back(encoder, decoder, &[Record { at, entry }]);
        let upstream = Upstream { answerer: EndpointId(random.u32(..)), request: overload(random) };
        let answer = AnswerPattern {
            sender: EndpointId(random.u32(..)),
            application: random.u32(..),
            avps: avps(random),
            origin_realm: name(random),
            result: ResultCode { code: random.u32(..), experimental: random.bool() },
            error_bit: random.bool(),
            request: random.bool().then(|| avps(random)),
            passed_on: random.bool(),
            target: [name(random), name(random)],
            upstream: random.bool().then_some(upstream),
        };
        encoder.define_answer(at, &answer);
        let entry = Entry::DefineAnswer(Box::new(answer));
        assert_reads_back(encoder, decoder, &[Record { at, entry }]);
        if round % 50 == 0 {
            let forget = Record { at, entry: Entry::ResetPatterns };
            encoder.write(&forget);
            assert_reads_back(encoder, decoder, &[forget]);
        }
    }
}
