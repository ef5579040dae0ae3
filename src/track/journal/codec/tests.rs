use super::*;
use crate::diameter::overload::{Features, Overload};
use crate::diameter::{LoadValues, Name, RequestClass, ResultCode};
use crate::net::End;
use crate::track::journal::{AnswerShape, Asked, Leg, Onward, Received, RequestShape, Upstream};

/// A wrong length would change no result, and only make reading slow.
fn assert_can_be_scouted(mut bytes: &[u8]) {
    while bytes[0] == CONTENT {
        take::<(u64, Overload)>(&mut bytes).unwrap();
    }
    assert!(bytes[0] == ANY || usize::from(bytes[1]) == bytes.len(), "{bytes:?}");
}

fn assert_reads_back(encoder: &mut Encoder, decoder: &mut Decoder, record: Record) {
    assert_can_be_scouted(&encoder.bytes);
    let mut read = Vec::new();
    decoder.take_all(encoder, &mut read);
    assert_eq!(format!("{read:?}"), format!("{:?}", [record]));
}

#[test]
fn every_message_reads_back_however_far_its_sightings_are() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut forms = [0; 3];
    for _ in 0..5_000 {
        let reach = 1 << random.u32(4..20);
        let [previous, at, received, asked] = [(); 4]
            .map(|()| Sighting::from([reach << 16, reach, reach].map(|most| random.i64(0..most))));
        let (shape, received) = (random.u32(..), random.bool().then_some(received));
        let (sender, new_host, new_realm) = (End(random.u32(..)), random.bool(), random.bool());
        let onward = random.bool().then_some(Onward { sender, new_host, new_realm });
        let asked = Asked { shape: random.u32(..), at: asked, onward, late: random.bool() };
        let request = (random.u8(..) > 20).then_some(asked);
        let loads: LoadValues = (0..random.usize(..6)).map(|_| random.u16(..)).collect();
        let mut encoder = Encoder { previous, ..Encoder::default() };
        let entry = if random.bool() {
            encoder.request(at, shape, received);
            Entry::Request { shape, received }
        } else {
            encoder.answer(at, shape, &loads, received, request);
            Entry::Answer { shape, loads, received, request }
        };
        forms[usize::from(encoder.bytes[0])] += 1;
        let mut decoder = Decoder { previous, ..Decoder::default() };
        assert_reads_back(&mut encoder, &mut decoder, Record { at, entry });
    }
    assert!(forms.iter().all(|&count| count > 500), "{forms:?}");
}

fn name(random: &mut fastrand::Rng) -> Option<Name> {
    Name::of_word(random.u32(..5))
}

fn content(random: &mut fastrand::Rng) -> Content {
    let serial = random.u64(1..20);
    let features = Some(Features { vector: Some(serial), ..Features::default() });
    Content::restored(serial, Overload { features, ..Overload::default() })
}

fn leg(random: &mut fastrand::Rng) -> Leg {
    let copy = Received { hidden_origin: name(random), content: content(random) };
    Leg {
        origin_host: name(random),
        content: content(random),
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
        let at = Sighting::from([random.i64(..), random.i64(..), round]);
        let request = RequestShape {
            sender: End(random.u32(..)),
            application: random.u32(..),
            leg: leg(random),
            origin_realm: name(random),
            destination_host: name(random),
            destination_realm: name(random),
            host_routed: random.bool(),
            class: RequestClass::ALL[random.usize(..4)],
            priority: random.u8(..16),
        };
        encoder.define_request(at, &request);
        let entry = Entry::DefineRequest(Box::new(request));
        assert_reads_back(encoder, decoder, Record { at, entry });
        let upstream = Upstream { answerer: End(random.u32(..)), request: content(random) };
        let answer = AnswerShape {
            sender: End(random.u32(..)),
            application: random.u32(..),
            leg: leg(random),
            origin_realm: name(random),
            result: ResultCode { code: random.u32(..), experimental: random.bool() },
            error_bit: random.bool(),
            request: random.bool().then(|| leg(random)),
            passed_on: random.bool(),
            target: [name(random), name(random)],
            upstream: random.bool().then_some(upstream),
        };
        encoder.define_answer(at, &answer);
        let entry = Entry::DefineAnswer(Box::new(answer));
        assert_reads_back(encoder, decoder, Record { at, entry });
        if round % 50 == 0 {
            let forget = Record { at, entry: Entry::Forget };
            encoder.write(&forget);
            assert_reads_back(encoder, decoder, forget);
        }
    }
}
