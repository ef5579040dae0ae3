//! Link layers, tunnels and IP oddities.

use packet::{ether_type, ethernet, words};

use crate::testing::wire::*;

type Wrap = fn(&[u8]) -> Vec<u8>;

fn outer(protocol: u8, parts: &[&[u8]]) -> Vec<u8> {
    ethernet(&packet::ip([10, 0, 0, 1].into(), [10, 0, 0, 2].into(), protocol, &parts.concat()))
}

fn over_udp(port: u16, parts: &[&[u8]]) -> Vec<u8> {
    ethernet(&packet::udp(
        ([10, 0, 0, 1], 50_000).into(),
        ([10, 0, 0, 2], port).into(),
        &parts.concat(),
    ))
}

fn vxlan(network: u32, ip: &[u8]) -> Vec<u8> {
    over_udp(4789, &[&words(&[8 << 24, network << 8]), &ethernet(ip)])
}

fn vlan(id: u8, ip: &[u8]) -> Vec<u8> {
    [&[0; 12][..], &[0x81, 0, 0, id], &ether_type(ip), ip].concat()
}

fn header_bytes(ip: &[u8]) -> usize {
    if ip[0] >> 4 == 6 { 40 } else { 20 }
}

fn protocol(ip: &[u8]) -> u8 {
    if ip[0] >> 4 == 6 { ip[6] } else { ip[9] }
}

fn in_ip(ip: &[u8]) -> u8 {
    if ip[0] >> 4 == 6 { 41 } else { 4 }
}

/// The same addresses around another payload.
fn repack(ip: &[u8], protocol: u8, parts: &[&[u8]]) -> Vec<u8> {
    let v6 = |at: usize| <[u8; 16]>::try_from(&ip[at..at + 16]).unwrap().into();
    let v4 = |at: usize| <[u8; 4]>::try_from(&ip[at..at + 4]).unwrap().into();
    let (from, to) = if ip[0] >> 4 == 6 { (v6(8), v6(24)) } else { (v4(12), v4(16)) };
    ethernet(&packet::ip(from, to, protocol, &parts.concat()))
}

const WRAPS: &[(&str, u16, Wrap)] = &[
    ("trailer", 1, |ip| [&ethernet(ip)[..], &[1; 22]].concat()),
    ("five VLAN tags", 1, |ip| {
        [&[0; 12][..], &[0x88, 0xa8, 0, 5].repeat(4), &vlan(7, ip)[12..]].concat()
    }),
    ("MPLS", 1, |ip| [&[0; 12][..], &[0x88, 0x47, 0, 1, 0, 9, 0, 2, 1, 9], ip].concat()),
    ("pseudowire", 1, |ip| {
        [&[0; 12][..], &[0x88, 0x47, 0, 2, 1, 9, 0, 0, 0, 0], &ethernet(ip)].concat()
    }),
    ("PPPoE", 1, |ip| [&[0; 12][..], &[0x88, 0x64, 0x11, 0, 0, 1, 0, 0, 0, 0x21], ip].concat()),
    ("loopback", 0, |ip| [&[0, 0, 0, 2], ip].concat()),
    ("raw IP", 101, <[u8]>::to_vec),
    ("SLL", 113, |ip| [&[0; 14][..], &ether_type(ip), ip].concat()),
    ("SLL2", 276, |ip| [&ether_type(ip)[..], &[0; 18], ip].concat()),
    ("PPP", 9, |ip| [&[0xff, 3, 0, 0x21], ip].concat()),
    ("Cisco HDLC", 104, |ip| [&[0x0f, 0][..], &ether_type(ip), ip].concat()),
    ("NFLOG", 239, |ip| {
        [
            &[2, 0, 0, 0, 5, 0, 10, 0, 0, 0, 0, 0][..],
            &(ip.len() as u16 + 4).to_le_bytes(),
            &[9, 0],
            ip,
        ]
        .concat()
    }),
    ("exported IP", 252, |ip| [b"\0\x0c\0\x04ip\0\0\0\0\0\0", ip].concat()),
    ("IP in IP", 1, |ip| outer(in_ip(ip), &[ip])),
    ("GRE", 1, |ip| outer(47, &[&[0xb0, 0], &ether_type(ip), &[7; 12], ip])),
    ("ERSPAN I", 1, |ip| outer(47, &[&[0, 0, 0x88, 0xbe], &ethernet(ip)])),
    ("ERSPAN II", 1, |ip| outer(47, &[&words(&[0x1000_88be, 1, 1 << 28, 0]), &ethernet(ip)])),
    ("ERSPAN III", 1, |ip| {
        outer(47, &[&words(&[0x1000_22eb, 1, 2 << 28, 0, 1, 0, 0]), &ethernet(ip)])
    }),
    ("VXLAN", 1, |ip| vxlan(5, ip)),
    ("Geneve", 1, |ip| over_udp(6081, &[&words(&[0x0100_6558, 5 << 8, 0]), &ethernet(ip)])),
    ("GTP-U", 1, |ip| over_udp(2152, &[&words(&[0x34ff_0000, ip[15].into(), 0x85, 1 << 24]), ip])),
    ("ESP tunnel", 1, |ip| outer(50, &[&[1; 8], ip, &[1, 2, 2, in_ip(ip)], &[0xee; 16]])),
    ("ESP transport", 1, |ip| {
        repack(ip, 50, &[&[1; 8], &ip[header_bytes(ip)..], &[1, 2, 2, protocol(ip)], &[0xee; 12]])
    }),
    ("options header", 1, |ip| {
        repack(ip, 60, &[&[protocol(ip), 0, 1, 4, 0, 0, 0, 0], &ip[header_bytes(ip)..]])
    }),
    ("offloaded length", 101, |ip| {
        let at = if ip[0] >> 4 == 6 { 4 } else { 2 };
        [&ip[..at], &[0, 0], &ip[at + 2..]].concat()
    }),
];

fn samples() -> impl Iterator<Item = Recording> {
    let ends = [(A, B), ("[2001:db8::1]:40001", "[2001:db8::9]:3868")];
    TRANSPORTS.into_iter().flat_map(move |transport| {
        ends.map(|(a, b)| {
            let mut recording = Recording::new();
            let link = recording.connect(transport, a, b);
            exchange(&mut recording, link, 1..=2);
            recording
        })
    })
}

fn rewritten(recording: &Recording, rewrite: impl Fn(&[u8]) -> Vec<Vec<u8>>) -> Recording {
    let each = |old: &Packet| {
        rewrite(old.ip()).into_iter().map(|new| Packet::new(old.time, new)).collect::<Vec<_>>()
    };
    let mut changed = recording.clone();
    changed.packets = recording.packets.iter().flat_map(each).collect();
    changed
}

#[test]
fn every_encapsulation_gives_the_same_messages_on_one_connection() {
    for plain in samples() {
        for &(name, link_type, wrap) in WRAPS {
            let mut recording = rewritten(&plain, |ip| vec![wrap(ip)]);
            recording.link_type = link_type;
            let (seen, expected) = (run(&recording), run(&plain));
            assert_eq!(seen.messages, expected.messages, "{name}");
            let ends: Vec<_> = seen.connections.iter().map(|c| c.addresses).collect();
            assert_eq!(ends, [expected.connections[0].addresses], "{name}");
        }
    }
}

#[test]
fn sctp_runs_over_udp_on_any_port() {
    for port in [9899, 12_345] {
        let plain = samples().nth(2).unwrap();
        let header = |ip: &[u8]| words(&[port << 16 | port, (ip.len() as u32 - 12) << 16]);
        let recording = rewritten(&plain, |ip| vec![repack(ip, 17, &[&header(ip), &ip[20..]])]);
        assert_eq!(run(&recording).story(), "R1 A1 R2 A2");
    }
}

#[test]
fn ip_fragments_come_together_in_any_order_and_when_repeated() {
    for plain in samples() {
        let id = std::cell::Cell::new(0);
        let recording = rewritten(&plain, |ip| {
            let fragments = packet::fragments(ip, 64, id.replace(id.get() + 1));
            fragments.iter().rev().flat_map(|ip| [ethernet(ip), ethernet(ip)]).collect()
        });
        let seen = run(&recording);
        assert_eq!((seen.story().as_str(), seen.quality.incomplete_ip_packets), ("R1 A1 R2 A2", 0));
        assert!(seen.frames.iter().all(|frames| frames.len() > 1));
    }
}

#[test]
fn two_tunnels_with_the_same_addresses_are_two_connections() {
    for plain in samples() {
        let seen = run(&rewritten(&plain, |ip| vec![vxlan(1, ip), vxlan(2, ip)]));
        assert_eq!((seen.story().as_str(), seen.connections.len()), ("R1 R1 A1 A1 R2 R2 A2 A2", 2));
        assert_ne!(seen.connections[0].tunnel, seen.connections[1].tunnel);
    }
}

#[test]
fn two_vlans_with_the_same_addresses_are_told_apart_by_their_numbers() {
    for transport in TRANSPORTS {
        let mut recording = Recording::new();
        let links = [1, 2].map(|id| (id, recording.join(transport, A, B)));
        for (round, (id, link)) in
            [0, 1, 2].into_iter().flat_map(|round| links.map(|link| (round, link)))
        {
            let sent = lose(&mut recording, |recording| match round {
                0 => recording.handshake(link, 0.0),
                _ => exchange(recording, link, [round]),
            });
            recording.packets.extend(sent.iter().map(|p| Packet::new(p.time, vlan(id, p.ip()))));
        }
        let seen = run(&recording);
        assert_eq!((seen.story().as_str(), seen.connections.len()), ("R1 A1 R1 A1 R2 A2 R2 A2", 2));
    }
}

#[test]
fn a_packet_seen_by_several_paths_counts_once() {
    for plain in samples() {
        let seen = run(&rewritten(&plain, |ip| vec![vlan(1, ip), vlan(2, ip), vxlan(9, ip)]));
        assert_eq!((seen.story().as_str(), seen.connections.len()), ("R1 A1 R2 A2", 1));
    }
}

#[test]
fn a_packet_quoted_by_icmp_is_not_traffic() {
    let quoted = rewritten(&samples().next().unwrap(), |ip| {
        vec![outer(1, &[&[3, 4, 0, 0, 0, 0, 0, 0], ip])]
    });
    let seen = run(&quoted);
    assert_eq!((seen.words.len(), seen.quality.other_traffic[0].protocol), (0, "ICMP"));
}

#[test]
fn exported_messages_keep_their_addresses() {
    let mut recording = Recording::new();
    recording.link_type = 252;
    for (message, from, to) in [(request(1), 1, 2), (answer(1), 2, 1)] {
        let tags = [(20, 0xa00_0000 + from), (21, 0xa00_0000 + to), (24, 1), (25, from), (26, to)];
        let tags = tags.map(|(tag, value)| words(&[tag << 16 | 4, value])).concat();
        recording.packets.push(Packet::new(
            0.0,
            [&b"\0\x0c\0\x08diameter"[..], &tags, &[0; 4], &message].concat(),
        ));
    }
    let seen = run(&recording);
    assert_eq!((seen.story().as_str(), seen.connections.len()), ("R1 A1", 1));
    assert_eq!(
        seen.connections[0].addresses.map(|end| end.to_string()),
        ["10.0.0.1:1", "10.0.0.2:2"]
    );
    assert_eq!(seen.connections[0].transport, crate::net::Transport::Sctp);
}

#[test]
fn an_unsupported_link_type_is_named() {
    let mut recording = samples().next().unwrap();
    recording.link_type = 105;
    assert_eq!(
        run(&recording).quality.unsupported_links,
        [("IEEE 802.11 (link type 105)".into(), 7)]
    );
}

#[test]
fn the_outermost_ip_header_does_not_count_toward_the_depth() {
    let story = |tunnels: usize| {
        let mut recording = Recording::new();
        let link = recording.join(Transport::Tcp, A, B);
        recording.send(link, true, 0.1, &request(1));
        for sent in &mut recording.packets {
            for _ in 0..tunnels {
                sent.bytes = outer(4, &[sent.ip()]);
            }
        }
        run(&recording).story()
    };
    assert_eq!([31, 32].map(story), ["R1", ""]);
}
