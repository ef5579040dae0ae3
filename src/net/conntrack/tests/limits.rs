//! Reaching a limit is counted, and the rest of the capture is still read.

use super::*;
use crate::limits;
use crate::net::LimitsReached;

/// The limits that were reached, given that a last exchange on a new connection still comes out.
fn reached(mut recording: Recording) -> LimitsReached {
    let link = recording.connect(Transport::Tcp, "203.0.113.1:1", B);
    recording.send(link, true, 0.0, &request(777));
    let seen = run(&recording);
    assert!(seen.messages.contains(&request(777)));
    assert!(!seen.quality.limits.reached().is_empty());
    seen.quality.limits
}

fn client(index: usize) -> String {
    format!("{}:40000", std::net::Ipv4Addr::from_bits(0xa00_0000 + index as u32))
}

#[test]
fn a_message_over_the_limit_is_a_gap_and_no_fault() {
    for transport in TRANSPORTS {
        let (mut recording, link) = connected(transport);
        recording.mss = 60_000;
        let sent = [request(1), long_request(2, limits::MESSAGE_BYTES + 200_000), request(3)];
        sent.iter().for_each(|message| recording.send(link, true, 0.0, message));
        assert_eq!(run(&recording).story(), "R1 gap0 R3");
        assert_eq!(reached(recording).message_bytes, 1);
    }
}

#[test]
fn connections_that_never_close_are_forgotten() {
    let mut recording = Recording::new();
    let message = request(1);
    for index in 0..=limits::CONNECTIONS {
        let link = recording.join(Transport::Tcp, &client(index), B);
        recording.send(link, true, 0.0, &message);
    }
    assert_eq!(reached(recording).connections as usize, limits::CONNECTIONS / 4);
}

#[test]
fn a_flood_of_other_connections_evicts_no_diameter_one() {
    let (mut recording, link) = connected(Transport::Tcp);
    exchange(&mut recording, link, [1]);
    for index in 0..=limits::OTHER_CONNECTIONS {
        recording.connect(Transport::Tcp, &client(index), "192.0.2.9:80");
    }
    exchange(&mut recording, link, [2]);
    assert_eq!(run(&recording).story(), "R1 A1 R2 A2");
    assert!(reached(recording).other_connections > 0);
}

#[test]
fn a_hole_is_given_up_when_too_much_waits_behind_it() {
    let mut recording = Recording::new();
    recording.mss = 60_000;
    let link = recording.join(Transport::Tcp, A, B);
    let count = limits::CONNECTION_BYTES / 50_000 + 5;
    (0..count).for_each(|id| recording.send(link, true, 0.0, &long_request(id as u32, 50_000)));
    recording.packets.remove(1);
    assert_eq!(run(&recording).messages.len(), count - 1);
    assert_eq!(reached(recording).connection_bytes, 1);
}

#[test]
fn unfinished_messages_share_one_budget() {
    let mut recording = Recording::new();
    recording.mss = 60_000;
    let message = long_request(1, 70_000);
    for index in 0..limits::REASSEMBLY_BYTES / 60_000 + 10 {
        let link = recording.connect(Transport::Tcp, &client(index), B);
        recording.send(link, true, 0.0, &message[..60_000]);
    }
    assert!(reached(recording).reassembly_bytes > 0);
}

#[test]
fn too_many_holes_are_given_up_oldest_first() {
    let (mut recording, link) = connected(Transport::Sctp);
    for id in 0..limits::HOLES as u32 + 3 {
        recording.sender(link, true).next += 1;
        recording.send(link, true, 0.0, &request(id));
    }
    assert_eq!(run(&recording).quality.lost_chunks as usize, limits::HOLES + 3);
    assert_eq!(reached(recording).holes, 3);
}

#[test]
fn fragments_paths_and_headers_are_bounded() {
    let (mut recording, link) = connected(Transport::Sctp);
    let large = packet::udp(A.parse().unwrap(), B.parse().unwrap(), &[0; 64_000]);
    for id in 0..(limits::FRAGMENT_BYTES / 64_000 + 5) as u16 {
        recording.push(0.0, packet::fragments(&large, 32_000, id).last().unwrap());
    }
    for index in 0..limits::CONNECTION_PATHS {
        recording.sender(link, true).address =
            client(index).replace("40000", "40001").parse().unwrap();
        recording.send(link, true, 0.0, &request(1));
    }
    let tags = [0x81, 0, 0, 1].repeat(2 * limits::ENCAPSULATION_DEPTH);
    recording.packets.push(Packet::new(0.0, [&[0; 12][..], &tags].concat()));
    let reached = reached(recording);
    assert!(reached.fragment_bytes > 0 && reached.connection_paths > 0);
    assert_eq!(reached.encapsulation_depth, 1);
}

#[test]
fn a_stream_of_look_alike_headers_gives_nothing() {
    let mut recording = Recording::new();
    let link = recording.join(Transport::Tcp, A, B);
    let header = packet::words(&[0x13f_fff0, 0xc000_0110, 4, 1, 1]);
    recording.send(link, true, 0.0, &[header.repeat(100_000), request(1)].concat());
    assert_eq!(run(&recording).story(), "R1");
}
