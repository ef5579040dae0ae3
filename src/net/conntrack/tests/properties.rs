//! Seeded, so that a failure names the case that repeats it.

use std::ops::ControlFlow;

use fastrand::Rng;
use packet::ACK;

use super::*;

const SEEDS: std::ops::Range<u64> = 0..1000;

/// A dialogue in pieces of any size, with or without its handshake, and the messages in it.
fn dialogue(random: &mut Rng) -> (Recording, Vec<Vec<u8>>) {
    let mut recording = Recording::new();
    let transport = TRANSPORTS[random.usize(..2)];
    let link = recording.join(transport, A, if random.bool() { B } else { "192.0.2.9:7000" });
    recording.sender(link, true).next = random.u32(..600).wrapping_neg();
    if random.bool() {
        recording.handshake(link, 0.0);
    }
    let mut messages = Vec::new();
    for turn in 0..8 {
        let (from_a, time) = (turn % 2 == 0, f64::from(turn) / 1000.0);
        let batch: Vec<_> = (0..random.u32(1..4))
            .map(|n| long_request(turn * 10 + n, random.usize(..300)))
            .collect();
        if transport == Transport::Tcp {
            send_overlapping(&mut recording, link, from_a, time, &batch.concat(), random);
        } else {
            recording.mss = random.usize(8..400);
            batch.iter().for_each(|message| recording.send(link, from_a, time, message));
        }
        messages.extend(batch);
    }
    messages.sort();
    (recording, messages)
}

fn send_overlapping(
    recording: &mut Recording,
    link: Link,
    from_a: bool,
    time: f64,
    bytes: &[u8],
    random: &mut Rng,
) {
    let (first, mut at) = (recording.sender(link, from_a).next, 0);
    while at < bytes.len() {
        let start = if random.u8(..5) == 0 { random.usize(..=at) } else { at };
        let most = [3, 30, 500][random.usize(..3)];
        at = bytes.len().min(at + random.usize(1..=most));
        recording.sender(link, from_a).next = first.wrapping_add(start as u32);
        recording.segment(link, from_a, time, ACK, &bytes[start..at]);
    }
}

#[test]
fn any_cutting_reordering_and_repeating_gives_the_same_messages() {
    for seed in SEEDS {
        let mut random = Rng::with_seed(seed);
        let (mut recording, messages) = dialogue(&mut random);
        for _ in 0..random.usize(..20) {
            let repeat = recording.packets[random.usize(..recording.packets.len())].clone();
            recording.packets.insert(random.usize(..=recording.packets.len()), repeat);
        }
        let reach = [1, 3, 10, 1000][random.usize(..4)];
        let mut placed: Vec<_> =
            (0..).zip(recording.packets).map(|(at, p)| (at + random.usize(..reach), p)).collect();
        placed.sort_by_key(|(place, _)| *place);
        recording.packets = placed.into_iter().map(|(_, packet)| packet).collect();
        let mut seen = run(&recording);
        // An acknowledgement that is moved far enough ahead does show a gap, for a while.
        seen.words.retain(|word| !word.starts_with("gap"));
        assert_eq!((seen.quality.lost_bytes, seen.quality.lost_chunks), (0, 0), "seed {seed}");
        seen.messages.sort();
        assert!(
            seen.messages == messages && seen.words.len() == messages.len(),
            "seed {seed}: {}",
            seen.story()
        );
        assert_eq!(seen.connections.len(), 1, "seed {seed}");
    }
}

#[test]
fn losing_or_snapping_any_packets_invents_nothing_and_blames_nobody() {
    for seed in SEEDS {
        let mut random = Rng::with_seed(seed);
        let (mut recording, messages) = dialogue(&mut random);
        let odds = random.u8(3..30);
        recording.packets.retain(|_| random.u8(..odds) != 0);
        for packet in &mut recording.packets {
            packet.snap(if random.u8(..odds) == 0 { random.usize(30..200) } else { usize::MAX });
        }
        let mut seen = run(&recording);
        let story = seen.story();
        assert!(!story.contains("Length") && !story.contains("Version"), "seed {seed}: {story}");
        seen.messages.sort();
        assert!(seen.messages.is_sorted_by(|a, b| a < b), "seed {seed}: {story}");
        assert!(seen.messages.iter().all(|message| messages.contains(message)), "seed {seed}");
    }
}

/// Whole messages, singly and several in a packet, among split ones and bare acknowledgements.
fn busy_links(random: &mut Rng) -> Recording {
    let mut recording = Recording::new();
    let links = [A, "192.0.2.2:40002", "192.0.2.3:3868"].map(|client| {
        let begin = if random.bool() { Recording::connect } else { Recording::join };
        begin(&mut recording, TRANSPORTS[random.usize(..2)], client, B)
    });
    let mut time = 0.0;
    for id in 0..120 {
        let (link, from_a) = (links[random.usize(..3)], random.bool());
        time += if random.u8(..20) == 0 { random.f64() * 5.0 } else { 0.002 };
        recording.mss = if random.u8(..8) == 0 { random.usize(8..200) } else { 1400 };
        let mut message = long_request(id, random.usize(..100));
        match random.u8(..200) {
            0 => recording.reset(link, time),
            1 => recording.close(link, time),
            2..20 => recording.acknowledge(link, from_a, time),
            20..40 => message.extend(answer(id)),
            40..46 => message[random.usize(..40)] ^= 1 << random.u8(..8),
            46..56 => super::signals::close_window(&mut recording, link, from_a, time),
            _ => {}
        }
        recording.send(link, from_a, time, &message);
    }
    recording
}

/// Loses, repeats, swaps and snaps a few packets.
fn disturb(packets: &mut Vec<Packet>, random: &mut Rng) {
    for _ in 0..random.usize(..12) {
        let at = random.usize(..packets.len());
        let later = (at + random.usize(1..12)).min(packets.len() - 1);
        match random.u8(..4) {
            0 => drop(packets.remove(at)),
            1 => packets.insert(later, Packet { time: packets[later].time, ..packets[at].clone() }),
            2 => packets.swap(at, later),
            _ => packets[at].snap(random.usize(30..200)),
        }
    }
}

#[test]
fn the_fast_path_changes_no_event_and_no_count() {
    for seed in SEEDS {
        let mut random = Rng::with_seed(seed);
        let mut recording = busy_links(&mut random);
        disturb(&mut recording.packets, &mut random);
        let file = recording.pcap();
        let [on, off] = [true, false].map(|in_order| {
            let (mut input, mut events) = (Input::new(open(file.clone())), Vec::new());
            input.options.fast_paths.in_order = in_order;
            let summary = input.read(|event| {
                events.push(format!("{event:?}"));
                ControlFlow::Continue(())
            });
            (events, summary.quality)
        });
        assert!(on.0.len() > 60, "seed {seed}");
        assert_eq!(on.0.iter().zip(&off.0).find(|(on, off)| on != off), None, "seed {seed}");
        assert_eq!((on.0.len(), on.1), (off.0.len(), off.1), "seed {seed}");
    }
}
