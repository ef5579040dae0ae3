//! Whole captures in, events out, over both transports.

mod limits;
mod properties;
mod signals;

use crate::testing::wire::*;

#[test]
fn both_transports_give_messages_and_their_close() {
    for transport in TRANSPORTS {
        for closure in [Closure::Orderly, Closure::Reset] {
            let (mut recording, link) = connected(transport);
            exchange(&mut recording, link, 1..=2);
            let end = if closure == Closure::Reset { Recording::reset } else { Recording::close };
            end(&mut recording, link, 1.0);
            let seen = run(&recording);
            assert_eq!(seen.story(), format!("R1 A1 R2 A2 {closure:?}"));
            assert_eq!(seen.connections[0].addresses, [A, B].map(|end| end.parse().unwrap()));
            assert!(seen.connections[0].from_start);
            assert_eq!(seen.quality, WireQuality::default());
        }
    }
}

#[test]
fn a_packet_of_a_forgotten_connection_is_not_given_to_the_one_that_took_its_place() {
    const C: &str = "192.0.2.2:40002";
    const D: &str = "192.0.2.3:40003";
    let copy_numbers = |recording: &mut Recording, from, to| {
        for is_a in [true, false] {
            recording.sender(to, is_a).next = recording.sender(from, is_a).next;
        }
    };
    for transport in TRANSPORTS {
        let (mut recording, old) = connected(transport);
        let steady = recording.connect(transport, C, B);
        exchange(&mut recording, old, [1]);
        recording.reset(old, 0.5);
        // A closed connection is kept for two minutes.
        exchange(&mut recording, steady, (10..1200).step_by(5));
        let new = recording.join(transport, D, B);
        copy_numbers(&mut recording, old, new);
        exchange(&mut recording, new, [1206, 1207]);
        copy_numbers(&mut recording, new, old);
        exchange(&mut recording, old, [1208]);
        let clients: Vec<_> = run(&recording).connections.iter().map(|c| c.addresses[0]).collect();
        assert_eq!(clients, [A, C, D, A].map(|address| address.parse().unwrap()));
    }
}

#[test]
fn a_start_in_mid_stream_is_no_gap() {
    for transport in TRANSPORTS {
        let mut recording = Recording::new();
        recording.mss = 64;
        let link = recording.join(transport, "[2001:db8::1]:1111", "[2001:db8::2]:2222");
        exchange(&mut recording, link, 1..=2);
        recording.packets.remove(0);
        let seen = run(&recording);
        assert_eq!(seen.story(), "A1 R2 A2");
        assert!(!seen.connections[0].from_start);
    }
}

#[test]
fn a_loss_that_only_an_acknowledgement_shows_is_a_gap_before_the_answer() {
    for transport in TRANSPORTS {
        let (mut recording, link) = connected(transport);
        exchange(&mut recording, link, [1]);
        lose(&mut recording, |recording| recording.send(link, true, 0.2, &request(2)));
        recording.send(link, false, 0.3, &answer(2));
        let seen = run(&recording);
        assert_eq!(seen.story(), "R1 A1 gap0 A2");
        let lost = if transport == Transport::Tcp { (request(2).len() as u64, 0) } else { (0, 1) };
        assert_eq!((seen.quality.lost_bytes, seen.quality.lost_chunks), lost);
    }
}

#[test]
fn losing_the_first_message_of_a_direction_is_a_gap() {
    for transport in TRANSPORTS {
        for has_handshake in [true, false] {
            let mut recording = Recording::new();
            let begin = if has_handshake { Recording::connect } else { Recording::join };
            let link = begin(&mut recording, transport, A, B);
            recording.send(link, true, 0.1, &request(1));
            lose(&mut recording, |recording| recording.send(link, false, 0.11, &answer(1)));
            exchange(&mut recording, link, [2]);
            let mut words = run(&recording).words;
            words.sort();
            assert_eq!(words, ["A2", "R1", "R2", "gap1"]);
        }
    }
}

#[test]
fn an_answer_captured_just_before_its_request_is_put_after_it() {
    for transport in TRANSPORTS {
        let (mut recording, link) = connected(transport);
        exchange(&mut recording, link, 1..=2);
        let last = recording.packets.len() - 1;
        recording.packets.swap(last - 1, last);
        assert_eq!(run(&recording).story(), "R1 A1 R2 A2");
    }
}

#[test]
fn a_packet_that_comes_long_after_its_hole_was_given_up_still_counts_once() {
    for transport in TRANSPORTS {
        let (mut recording, link) = connected(transport);
        exchange(&mut recording, link, [1]);
        recording.mss = 40;
        recording.send(link, true, 0.2, &request(2));
        let late = recording.packets.remove(recording.packets.len() - 2);
        exchange(&mut recording, link, [3]);
        recording.packets.extend([2.0, 2.1].map(|time| Packet { time, ..late.clone() }));
        let seen = run(&recording);
        assert_eq!(seen.messages, [request(1), answer(1), request(3), answer(3), request(2)]);
        assert_eq!((seen.quality.lost_bytes, seen.quality.lost_chunks), (0, 0));
    }
}

#[test]
fn a_retransmission_is_no_gap() {
    for transport in TRANSPORTS {
        let (mut recording, link) = connected(transport);
        exchange(&mut recording, link, [1]);
        let dropped =
            lose(&mut recording, |recording| recording.send(link, true, 0.2, &request(2)));
        recording.send(link, true, 0.3, &request(3));
        recording.packets.extend([1.2, 1.3].map(|time| Packet { time, ..dropped[0].clone() }));
        let seen = run(&recording);
        let order = if transport == Transport::Tcp { "R1 A1 R2 R3" } else { "R1 A1 R3 R2" };
        assert_eq!((seen.story().as_str(), seen.quality.duplicates), (order, 1));
    }
}

#[test]
fn a_hole_without_proof_times_out_on_a_silent_link() {
    for transport in TRANSPORTS {
        let mut recording = Recording::new();
        let link = recording.join(transport, A, B);
        (1..=3).for_each(|id| recording.send(link, true, 0.0, &request(id)));
        recording.packets.remove(1);
        let (mut capture, mut extractor) = (open(recording.pcap()), Extractor::default());
        let (mut seen, mut when) = (Seen::default(), Default::default());
        while let Some(frame) = capture.next_frame() {
            extractor.push(&frame, &mut |event| seen.note(event));
            when = frame.when;
        }
        assert_eq!(extractor.quality().gaps, 0);
        when.clock = crate::time::Time::seconds(4);
        extractor.advance(when, &mut |event| seen.note(event));
        assert_eq!(
            seen.story(),
            if transport == Transport::Tcp { "R1 gap0 R3" } else { "R1 R3 gap0" }
        );
    }
}

#[test]
fn a_short_snap_length_gives_cut_messages_and_gaps() {
    for transport in TRANSPORTS {
        let mut recording = Recording::new();
        let link = recording.connect(transport, A, "192.0.2.9:7000");
        exchange(&mut recording, link, 1..=2);
        recording.packets.iter_mut().for_each(|packet| packet.snap(128));
        let seen = run(&recording);
        assert_eq!(seen.story(), "R1~ gap0 A1~ gap1 R2~ gap0 A2~ gap1");
        assert_eq!((seen.quality.snapped_packets, seen.quality.cut_messages), (4, 4));
    }
}

#[test]
fn an_answer_in_flight_at_a_reset_stays_on_its_connection() {
    for transport in TRANSPORTS {
        let (mut recording, link) = connected(transport);
        recording.send(link, true, 0.1, &request(1));
        recording.reset(link, 0.2);
        recording.send(link, false, 0.201, &answer(1));
        assert_eq!(run(&recording).story(), "R1 A1 Reset");
    }
}

#[test]
fn ports_that_are_used_again_are_a_new_connection() {
    for transport in TRANSPORTS {
        let (mut recording, link) = connected(transport);
        exchange(&mut recording, link, [1]);
        let again = recording.connect(transport, A, B);
        exchange(&mut recording, again, [2]);
        let seen = run(&recording);
        assert_eq!(
            (seen.story().replace(" Replaced", "").as_str(), seen.connections.len()),
            ("R1 A1 R2 A2", 2)
        );
        assert!(seen.story().contains("Replaced"));
    }
}

#[test]
fn an_idle_connection_is_forgotten() {
    for transport in TRANSPORTS {
        let (mut recording, link) = connected(transport);
        exchange(&mut recording, link, [1, 40_000]);
        assert_eq!(run(&recording).story(), "R1 A1 Forgotten R40000 A40000");
    }
}

#[test]
fn what_two_probes_saw_counts_once_whatever_their_clocks_say() {
    for (transport, skew) in
        TRANSPORTS.into_iter().flat_map(|t| [0.0, 0.03, 0.7, -5.0, 90.0].map(|s| (t, s)))
    {
        let mut first = Recording::new();
        for ids in [1..=10, 11..=20] {
            let link = first.connect(transport, A, B);
            exchange(&mut first, link, ids.clone());
            first.close(link, f64::from(*ids.end()) / 10.0 + 0.05);
        }
        let mut second = first.clone();
        second.packets.iter_mut().for_each(|packet| packet.time += skew);
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("first"), first.pcap()).unwrap();
        std::fs::write(folder.path().join("second"), second.pcapng()).unwrap();
        let input =
            crate::capture::CapturePath { path: folder.path().into(), ..Default::default() };
        let seen = extract(Capture::open(&[input]).unwrap(), ExtractorOptions::default());
        assert_eq!(seen.story(), run(&first).story(), "{transport:?} {skew}");
        assert_eq!(seen.quality.duplicates, 40);
        assert_eq!((seen.signals, seen.attempts), (run(&first).signals, vec![]));
    }
}
