//! Transport signals and failed attempts. Endpoint 0 is the client.

use super::*;
use crate::net::AttemptFailure;

const SCTP: u8 = 132;

/// A bare ACK or SACK with a window of 0.
pub fn close_window(recording: &mut Recording, link: Link, from_a: bool, time: f64) {
    recording.acknowledge(link, from_a, time);
    let ip = &mut recording.packets.last_mut().unwrap().bytes[14..];
    let window = if ip[9] == SCTP { 40..44 } else { 34..36 };
    ip[window].fill(0);
}

fn reset_by_server(recording: &mut Recording, transport: Transport, link: Link, time: f64) {
    match transport {
        Transport::Tcp => recording.segment(link, false, time, packet::RST | packet::ACK, &[]),
        Transport::Sctp => recording.chunks(link, false, time, &packet::chunk(6, 0, &[])),
    }
}

/// Only the SYN or the INIT, sent at each of these times.
fn attempt(recording: &mut Recording, transport: Transport, server: &str, times: &[f64]) -> Link {
    let link = recording.join(transport, "192.0.2.1:40009", server);
    let first = lose(recording, |recording| recording.handshake(link, 0.0)).remove(0);
    recording.packets.extend(times.iter().map(|&time| Packet { time, ..first.clone() }));
    link
}

fn pass_time(recording: &mut Recording, time: f64) {
    recording.push(time, &packet::udp(A.parse().unwrap(), B.parse().unwrap(), b"other"));
}

fn capture_twice(recording: &mut Recording) {
    let twice = |packet: &Packet| {
        [0.0, 0.000_1].map(|delay| Packet { time: packet.time + delay, ..packet.clone() })
    };
    recording.packets = recording.packets.iter().flat_map(twice).collect();
}

fn failures(recording: &Recording) -> Vec<AttemptFailure> {
    run(recording).attempts.iter().map(|attempt| attempt.failure).collect()
}

#[test]
fn a_close_or_reset_names_its_sender_once() {
    for transport in TRANSPORTS {
        for expected in [(0, Signal::Close), (0, Signal::Reset), (1, Signal::Reset)] {
            let (mut recording, link) = connected(transport);
            exchange(&mut recording, link, [1]);
            match expected {
                (_, Signal::Close) => recording.close(link, 1.0),
                (0, _) => recording.reset(link, 1.0),
                _ => reset_by_server(&mut recording, transport, link, 1.0),
            }
            capture_twice(&mut recording);
            let seen = run(&recording);
            assert_eq!((seen.signals, seen.attempts), (vec![expected], vec![]), "{transport:?}");
        }
    }
}

#[test]
fn a_zero_window_is_given_when_it_begins_and_when_it_ends() {
    for transport in TRANSPORTS {
        let (mut recording, link) = connected(transport);
        exchange(&mut recording, link, [1]);
        close_window(&mut recording, link, false, 0.2);
        close_window(&mut recording, link, false, 0.3);
        assert_eq!(run(&recording).signals, [(1, Signal::ZeroWindow)]);
        exchange(&mut recording, link, [4, 5]);
        assert_eq!(run(&recording).signals, [(1, Signal::ZeroWindow), (1, Signal::WindowOpened)]);
    }
}

#[test]
fn a_retransmission_is_told_from_a_packet_that_was_captured_twice() {
    let retransmission = (0, Signal::Retransmission([A, B].map(|end| end.parse().unwrap())));
    for transport in TRANSPORTS {
        for is_first_captured in [true, false] {
            let (mut recording, link) = connected(transport);
            exchange(&mut recording, link, [1]);
            let first =
                lose(&mut recording, |recording| recording.send(link, true, 0.2, &request(2)));
            recording.packets.extend(first.iter().filter(|_| is_first_captured).cloned());
            (1..200).for_each(|id| {
                recording.send(link, true, 0.2 + f64::from(id) / 1000.0, &request(id + 2))
            });
            let mut only_copies = recording.clone();
            capture_twice(&mut only_copies);
            let seen = run(&only_copies);
            assert!(seen.signals.is_empty() && seen.quality.duplicates > 200);

            recording.packets.push(Packet { time: 0.4, ..first[0].clone() });
            let seen = run(&recording);
            assert_eq!(
                (seen.signals, seen.quality.duplicates),
                (vec![retransmission], is_first_captured.into())
            );
            capture_twice(&mut recording);
            assert_eq!(run(&recording).signals, [retransmission]);
        }
    }
}

#[test]
fn a_keep_alive_is_no_retransmission() {
    let (mut recording, link) = connected(Transport::Tcp);
    exchange(&mut recording, link, [1]);
    recording.sender(link, true).next -= 1;
    recording.send(link, true, 30.0, &[0]);
    assert_eq!(run(&recording).signals, []);
}

#[test]
fn an_sctp_retransmission_names_the_addresses_that_it_took() {
    let (mut recording, link) = connected(Transport::Sctp);
    exchange(&mut recording, link, [1]);
    recording.send(link, true, 0.2, &request(2));
    let other = ["198.51.100.1:40001", "198.51.100.9:3868"].map(|end| end.parse().unwrap());
    recording.sender(link, true).next -= 1;
    recording.sender(link, true).address = other[0];
    recording.sender(link, false).address = other[1];
    recording.send(link, true, 1.2, &request(2));
    assert_eq!(run(&recording).signals, [(0, Signal::Retransmission(other))]);
}

#[test]
fn a_refusal_names_both_endpoints_though_no_message_flows() {
    for transport in TRANSPORTS {
        let mut recording = Recording::new();
        let link = attempt(&mut recording, transport, B, &[0.0]);
        reset_by_server(&mut recording, transport, link, 0.001);
        capture_twice(&mut recording);
        pass_time(&mut recording, 100.0);
        let seen = run(&recording);
        let [FailedAttempt { client, server, failure, .. }] = seen.attempts[..] else {
            panic!("{seen:?}")
        };
        assert_eq!((client.port(), server.port(), failure), (40009, 3868, AttemptFailure::Refused));
        assert!(seen.connections.is_empty());
    }
}

#[test]
fn an_attempt_is_unanswered_only_once_it_has_waited() {
    for transport in TRANSPORTS {
        for (times, end, expected) in [
            (&[0.0][..], 2.0, &[][..]),
            (&[0.0, 1.0], 9.0, &[0.0]),
            (&[0.0, 1.0, 3.0, 7.0], 200.0, &[0.0, 3.0, 7.0]),
        ] {
            let mut recording = Recording::new();
            attempt(&mut recording, transport, B, times);
            pass_time(&mut recording, end);
            let began: Vec<_> =
                run(&recording).attempts.iter().map(|a| a.began.clock.as_seconds()).collect();
            assert_eq!(began, expected);
            assert_eq!(failures(&recording), vec![AttemptFailure::Unanswered; expected.len()]);
        }
    }
}

#[test]
fn a_connection_that_ends_before_any_message_is_a_failed_attempt() {
    for transport in TRANSPORTS {
        let (mut recording, link) = connected(transport);
        pass_time(&mut recording, 10.0);
        assert_eq!(failures(&recording), []);
        let mut reset = recording.clone();
        recording.close(link, 11.0);
        reset_by_server(&mut reset, transport, link, 11.0);
        let closed = |by_client, closure| [AttemptFailure::Closed { by_client, closure }];
        assert_eq!(failures(&recording), closed(true, Closure::Orderly));
        assert_eq!(failures(&reset), closed(false, Closure::Reset));
    }
}

#[test]
fn an_attempt_on_another_port_counts_only_where_diameter_was_served() {
    for transport in TRANSPORTS {
        for (server, expected) in [("192.0.2.9:7000", 1), ("192.0.2.9:80", 0)] {
            let mut recording = Recording::new();
            let link = recording.connect(transport, A, "192.0.2.9:7000");
            exchange(&mut recording, link, [1]);
            let link = attempt(&mut recording, transport, server, &[1.0]);
            reset_by_server(&mut recording, transport, link, 1.001);
            assert_eq!(failures(&recording).len(), expected);
        }
    }
}
