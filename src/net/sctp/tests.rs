use packet::DataChunk;

use crate::testing::wire::*;

#[test]
fn bundled_chunks_of_any_stream_and_identifier_are_read() {
    let (mut recording, link) = connected(Transport::Sctp);
    let (tsn, messages) = (recording.sender(link, true).next, [1, 2, 3].map(request));
    let chunks = [
        DataChunk::whole(tsn, &messages[0]),
        DataChunk { stream: 3, protocol: 0, ..DataChunk::whole(tsn + 1, &messages[1]) },
        DataChunk { unordered: true, ..DataChunk::whole(tsn + 2, &messages[2]) },
    ];
    recording.chunks(link, true, 0.1, &chunks.map(|chunk| chunk.encode()).concat());
    assert_eq!(run(&recording).messages, messages);
}

#[test]
fn interleaved_fragments_find_their_own_message() {
    let (mut recording, link) = connected(Transport::Sctp);
    let (tsn, messages) = (recording.sender(link, true).next, [1, 2].map(request));
    for (index, (stream, part)) in (0..).zip([(0, 0), (1, 0), (1, 1), (0, 1)]) {
        let (first, last, fragment) = (part == 0, part == 1, Some(part));
        let (head, tail) = messages[usize::from(stream)].split_at(40);
        let whole = DataChunk::whole(tsn + index, if first { head } else { tail });
        recording.chunks(
            link,
            true,
            0.1,
            &DataChunk { stream, first, last, fragment, ..whole }.encode(),
        );
    }
    let seen = run(&recording);
    assert_eq!(seen.messages, [request(2), request(1)]);
    assert_eq!(seen.frames, [[6, 7], [5, 8]]);
}

#[test]
fn a_lost_fragment_cuts_its_message_only() {
    let (mut recording, link) = connected(Transport::Sctp);
    recording.mss = 40;
    exchange(&mut recording, link, 1..=2);
    recording.packets.remove(5);
    assert_eq!(run(&recording).story(), "R1~ gap0 A1 R2 A2");
}

#[test]
fn a_multihomed_association_is_one_connection_with_or_without_its_handshake() {
    for begin in [Recording::connect, Recording::join] {
        let mut recording = Recording::new();
        let link = begin(&mut recording, Transport::Sctp, A, B);
        exchange(&mut recording, link, [1]);
        recording.sender(link, true).address = "198.51.100.1:40001".parse().unwrap();
        recording.sender(link, false).address = "198.51.100.9:3868".parse().unwrap();
        exchange(&mut recording, link, [2]);
        let seen = run(&recording);
        assert_eq!((seen.story().as_str(), seen.connections.len()), ("R1 A1 R2 A2", 1));
        assert_eq!(seen.addresses, ["0 198.51.100.1:40001", "1 198.51.100.9:3868"]);
    }
}

#[test]
fn directions_on_different_paths_pair_up_among_associations_with_the_same_ports() {
    let mut recording = Recording::new();
    let address = |network: u8, host: u8| format!("10.0.{network}.{host}:3868");
    let links = [1, 3].map(|host| {
        (host, recording.join(Transport::Sctp, &address(0, host), &address(0, host + 1)))
    });
    // The first data each way bears no acknowledgement.
    for (from_a, network, has_sack) in [(true, 0, false), (false, 1, false), (true, 0, true)] {
        for (host, link) in links {
            recording.sender(link, true).address = address(network, host).parse().unwrap();
            recording.sender(link, false).address = address(network, host + 1).parse().unwrap();
            if has_sack {
                recording.send(link, from_a, 0.02, &request(2));
            } else {
                let sender = recording.sender(link, from_a);
                sender.next += 1;
                let chunk = DataChunk::whole(sender.next - 1, &request(1)).encode();
                recording.chunks(link, from_a, 0.01, &chunk);
            }
        }
    }
    let seen = run(&recording);
    assert_eq!((seen.connections.len(), seen.messages.len()), (2, 6));
    assert_eq!(
        seen.addresses,
        ["1 10.0.1.2:3868", "0 10.0.1.1:3868", "3 10.0.1.4:3868", "2 10.0.1.3:3868"]
    );
}

#[test]
fn one_way_associations_with_the_same_ports_stay_apart() {
    let mut recording = Recording::new();
    for (from, to) in [("10.0.0.1:3868", "10.0.0.2:3868"), ("10.0.0.2:3868", "10.0.0.3:3868")] {
        let link = recording.join(Transport::Sctp, from, to);
        recording.send(link, true, 0.1, &request(1));
    }
    assert_eq!(run(&recording).connections.len(), 2);
}

#[test]
fn an_abort_with_a_reflected_tag_closes_the_association() {
    let (mut recording, link) = connected(Transport::Sctp);
    exchange(&mut recording, link, [1]);
    let tag = recording.sender(link, false).tag;
    let abort = packet::chunk(6, 1, &[]);
    recording.push(1.0, &packet::sctp(B.parse().unwrap(), A.parse().unwrap(), tag, &abort));
    assert_eq!(run(&recording).story(), "R1 A1 Reset");
}
