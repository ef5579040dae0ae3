//! Headers that their sender got wrong.

use super::delimiter::{Delimiter, InputEnd, Step, SyncState};
use super::probe::{self, Hints, Probe};
use crate::diameter::{Avps, HEADER_BYTES};
use crate::support::message::uint32;
use crate::testing::wire::*;

fn with_length(mut message: Vec<u8>, length: usize) -> Vec<u8> {
    message[1..4].copy_from_slice(&(length as u32).to_be_bytes()[1..]);
    message
}

/// What comes of sending these: one a packet; and over TCP also together, and in small pieces.
fn stories(messages: &[Vec<u8>]) -> Vec<String> {
    let ways = [
        (Transport::Sctp, 1400, false),
        (Transport::Tcp, 1400, false),
        (Transport::Tcp, 1400, true),
        (Transport::Tcp, 37, true),
    ];
    let story = |(transport, mss, is_joined)| {
        let (mut recording, link) = connected(transport);
        recording.mss = mss;
        let sends = if is_joined { vec![messages.concat()] } else { messages.to_vec() };
        sends.iter().for_each(|bytes| recording.send(link, true, 0.1, bytes));
        run(&recording).story()
    };
    ways.map(story).into()
}

#[test]
fn a_wrong_version_is_charged_each_time_and_costs_nothing_else() {
    for version in [0, 2, 255] {
        let bad = [&[version], &request(2)[1..]].concat();
        let fault = format!("Version({version})");
        let expected = format!("{fault} R1 {fault} {fault} R3");
        let sent = [bad.clone(), request(1), bad.clone(), bad, request(3)];
        assert_eq!(stories(&sent), [expected.as_str(); 4]);
    }
}

#[test]
fn a_wrong_length_is_charged_once_and_costs_no_other_message() {
    let real = request(2).len();
    let short = [0, 8, 19, 20, 24, 48, real - 8, real - 4, real - 1];
    let long = [real + 1, real + 4, real + 8, real + 40, real * 2, real * 3, 60_000, 0xff_ffff];
    for length in short.into_iter().chain(long) {
        let sent = [request(1), with_length(request(2), length), request(3), request(4)];
        let expected = format!("R1 Length({length}) R3 R4");
        assert_eq!(stories(&sent), [expected.as_str(); 4]);
    }
}

#[test]
fn a_message_sent_without_its_last_padding_is_charged_and_still_read() {
    let length = request(2).len() - 1;
    let unpadded = with_length(request(2)[..length].to_vec(), length);
    let expected = format!("R1 R2 Length({length}) R3");
    assert_eq!(stories(&[request(1), unpadded, request(3)]), [expected.as_str(); 4]);
}

#[test]
fn a_bad_avp_length_or_odd_padding_is_no_framing_fault() {
    for (at, byte) in [(27, 3), (26, 0x10), (55, 0), (54, 0x7f), (47, 0xff), (47, 1)] {
        let mut odd = request(1);
        odd[at] = byte;
        let sent = [request(2), odd.clone(), odd, request(3)];
        assert_eq!(stories(&sent), ["R2 R1 R1 R3"; 4], "byte {at}");
    }
}

#[test]
fn rubbish_between_messages_is_charged_once() {
    let sent = [request(1), b"GET / HTTP/1.1\r\nHost: b.example.org\r\n\r\n".to_vec(), request(2)];
    assert_eq!(stories(&sent), ["R1 Version(71) R2"; 4]);
}

#[test]
fn nothing_is_charged_wherever_a_capture_starts_or_loses_bytes() {
    // Application ids read as a version and a length, and the AVPs after them line up.
    let tricky = |id| {
        let ids = [0x100_0014, 0x100_0030].map(|application| uint32(258, application));
        let avps = ids
            .into_iter()
            .flat_map(|avp| [avp, bytes(621, &[0; 8]), uint32(268, 1), uint32(269, 1)]);
        base(id).with_all(avps).encode()
    };
    let (stream, size) = ([1, 2, 3].map(tricky).concat(), tricky(1).len());
    for cut in 1..size {
        for begin in [Recording::connect, Recording::join] {
            let mut recording = Recording::new();
            let link = begin(&mut recording, Transport::Tcp, A, B);
            lose(&mut recording, |recording| recording.send(link, true, 0.1, &stream[..cut]));
            recording.send(link, true, 0.1, &stream[cut..]);
            assert_eq!(run(&recording).story().replace("gap0 ", ""), "R2 R3", "from byte {cut}");
        }
    }
}

#[test]
fn a_wrong_length_that_reaches_the_end_of_its_packet_is_still_seen() {
    let length = request(2).len() * 2;
    for transport in TRANSPORTS {
        let (mut recording, link) = connected(transport);
        recording.send(link, true, 0.1, &request(1));
        recording.send(link, true, 0.2, &[with_length(request(2), length), request(3)].concat());
        assert_eq!(run(&recording).story(), format!("R1 Length({length}) R3"));
    }
}

/// They step over AVP headers themselves, since they judge messages that are not all there.
#[test]
fn the_delimiter_and_the_probe_find_a_bad_avp_where_the_parser_does() {
    let (mut random, mut seen) = (fastrand::Rng::with_seed(1), [0; 2]);
    for _ in 0..5000 {
        let avp = |_| {
            let avp = bytes(random.u32(2..1000), &vec![b'x'; random.usize(..30)]);
            if random.bool() { avp.vendor(10415) } else { avp }
        };
        let mut message = base(2).with_all((0..6).map(avp).collect::<Vec<_>>()).encode();
        let offsets: Vec<_> = Avps::new(&message[HEADER_BYTES..], HEADER_BYTES)
            .map(|avp| avp.unwrap().offset)
            .collect();
        let length = &mut message[offsets[random.usize(..offsets.len())] + 7];
        *length = length.wrapping_add_signed(random.i8(-6..6));

        let mut avps = Avps::new(&message[HEADER_BYTES..], HEADER_BYTES).without_recovery();
        // A stub that is too short for a header says nothing of where the message ends.
        let bad = avps.position(|avp| avp.is_err_and(|error| error.available >= 8));
        seen[usize::from(bad.is_some())] += 1;
        // The delimiter trusts a guessed boundary only after a message whose AVPs are all good.
        let mut delimiter = Delimiter::new(SyncState::Found);
        let step = delimiter.step(&message, InputEnd::Whole, true);
        let is_trusted =
            step == Step::Message(message.len()) && delimiter.sync == SyncState::Boundary;
        assert_eq!(is_trusted, bad.is_none(), "{message:?}");
        // The probe forgives a bad AVP only after a good Session-Id.
        if matches!(bad, None | Some(0)) {
            assert_eq!(
                probe::message(&message, Hints::default()) == Probe::Yes,
                bad.is_none(),
                "{message:?}"
            );
        }
    }
    assert!(seen.iter().all(|&count| count > 1000), "{seen:?}");
}
