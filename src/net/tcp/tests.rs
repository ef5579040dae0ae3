use packet::ACK;

use crate::net::OtherProtocol;
use crate::testing::wire::*;

#[test]
fn split_and_coalesced_messages_name_their_frames() {
    let (mut recording, link) = connected(Transport::Tcp);
    recording.mss = request(1).len() * 5 / 2;
    recording.send(link, true, 0.1, &[1, 2, 3, 4].map(request).concat());
    assert_eq!(run(&recording).frames, [vec![4], vec![4], vec![4, 5], vec![5]]);
}

#[test]
fn a_held_message_is_completed_by_the_packet_that_fills_the_hole() {
    let (mut recording, link) = connected(Transport::Tcp);
    (1..=3).for_each(|id| recording.send(link, true, 0.1, &request(id)));
    recording.packets.swap(4, 5);
    assert_eq!(run(&recording).frames, [vec![4], vec![6], vec![5, 6]]);
}

#[test]
fn a_message_behind_a_lost_one_keeps_its_place_among_other_connections() {
    let (mut recording, link) = connected(Transport::Tcp);
    let onward = recording.connect(Transport::Tcp, "192.0.2.9:40002", "192.0.2.20:3868");
    exchange(&mut recording, link, [1]);
    lose(&mut recording, |recording| recording.send(link, true, 0.2, &request(2)));
    recording.send(link, true, 0.21, &request(3));
    recording.send(onward, true, 0.22, &request(30));
    recording.send(link, false, 0.25, &answer(3));
    assert_eq!(run(&recording).story(), "R1 A1 gap0 R3 R30 A3");
}

#[test]
fn after_a_gap_the_next_message_is_found_inside_a_segment() {
    let (mut recording, link) = connected(Transport::Tcp);
    recording.mss = request(1).len() * 3 / 4;
    recording.send(link, true, 0.1, &[1, 2, 3, 4].map(request).concat());
    recording.packets.remove(4);
    recording.send(link, false, 0.2, &answer(4));
    assert_eq!(run(&recording).story(), "R1~ gap0 R3 R4 A4");
}

#[test]
fn sequence_numbers_wrap() {
    let mut recording = Recording::new();
    recording.mss = 30;
    let link = recording.join(Transport::Tcp, A, B);
    recording.sender(link, true).next = u32::MAX - 40;
    recording.handshake(link, 0.0);
    exchange(&mut recording, link, 1..=2);
    recording.packets.swap(4, 5);
    assert_eq!(run(&recording).story(), "R1 A1 R2 A2");
}

#[test]
fn keep_alives_are_neither_data_nor_gaps() {
    for garbage in [&[][..], &[0], &[1]] {
        let mut recording = Recording::new();
        let link = recording.join(Transport::Tcp, A, B);
        for id in 1..=2 {
            let next = recording.sender(link, true).next;
            recording.sender(link, true).next = next.wrapping_sub(1);
            recording.segment(link, true, f64::from(id) / 10.0, ACK, garbage);
            recording.sender(link, true).next = next;
            exchange(&mut recording, link, [id]);
        }
        let seen = run(&recording);
        assert_eq!((seen.story().as_str(), seen.quality.duplicates), ("R1 A1 R2 A2", 0));
    }
}

#[test]
fn one_direction_alone_has_no_gaps() {
    let (mut recording, link) = connected(Transport::Tcp);
    exchange(&mut recording, link, 1..=3);
    recording.packets.retain(|packet| packet.ip()[15] == 1);
    assert_eq!(run(&recording).story(), "R1 R2 R3");
}

#[test]
fn acknowledgements_that_always_run_ahead_stop_counting_as_proof() {
    let (mut recording, link) = connected(Transport::Tcp);
    exchange(&mut recording, link, 1..=40);
    let from_a = recording.packets.iter_mut().skip(5).filter(|packet| packet.ip()[15] == 1);
    from_a.for_each(|packet| packet.time += 0.35);
    recording.packets.sort_by(|a, b| a.time.total_cmp(&b.time));
    let seen = run(&recording);
    assert_eq!((seen.messages.len(), seen.quality.lost_bytes), (80, 0));
    assert!(seen.quality.gaps < 4, "{}", seen.story());
}

#[test]
fn other_protocols_are_counted_and_get_no_connection() {
    let mut recording = Recording::new();
    let web = recording.connect(Transport::Tcp, A, "192.0.2.9:443");
    let mut random = fastrand::Rng::with_seed(7);
    let noise: Vec<u8> = (0..28_000).map(|_| random.u8(..3)).collect();
    recording.send(web, true, 0.1, &[&[1, 0, 0, 64], &noise[4..]].concat());
    recording.push(0.2, &packet::udp(A.parse().unwrap(), "192.0.2.9:53".parse().unwrap(), b"?"));
    let seen = run(&recording);
    assert!(seen.words.is_empty() && seen.connections.is_empty());
    let other =
        |protocol, port, packets| OtherProtocol { protocol, packets, ports: vec![(port, packets)] };
    assert_eq!(seen.quality.other_traffic, [other("TCP", 443, 23), other("UDP", 53, 1)]);
}

#[test]
fn a_stream_joined_deep_inside_a_long_message_is_found_on_any_port() {
    let mut recording = Recording::new();
    let link = recording.join(Transport::Tcp, A, "192.0.2.9:7000");
    recording.send(link, true, 0.1, &[long_request(1, 100_000), request(2), request(3)].concat());
    recording.packets.remove(0);
    assert_eq!(run(&recording).story(), "R2 R3");
}
