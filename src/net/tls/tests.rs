//! Each file in `sessions/` is a session between two OpenSSL endpoints: its key log, then in hex what
//! the client (`>`) and the server (`<`) wrote. Four requests are answered; in TLS 1.3, both sides
//! update their keys before the last.

use crate::support::wire::file;
use crate::testing::wire::*;

const SESSIONS: [&str; 6] = [
    include_str!("sessions/1.2-aes128.txt"),
    include_str!("sessions/1.2-aes256.txt"),
    include_str!("sessions/1.2-chacha20.txt"),
    include_str!("sessions/1.3-aes128.txt"),
    include_str!("sessions/1.3-aes256.txt"),
    include_str!("sessions/1.3-chacha20.txt"),
];
const STORY: &str = "R1 A1 R2 A2 R3 A3 R4 A4";

fn replay(recording: &mut Recording, link: Link, session: &str) {
    for (mark, digits) in session.lines().filter_map(|line| line.split_once(' ')) {
        if matches!(mark, ">" | "<") {
            recording.send(link, mark == ">", 0.5, &hex::decode(digits).unwrap());
        }
    }
}

fn record(session: &str, port: u16, mss: usize) -> Recording {
    let mut recording = Recording::new();
    recording.mss = mss;
    let link = recording.connect(Transport::Tcp, A, &format!("192.0.2.9:{port}"));
    replay(&mut recording, link, session);
    recording
}

fn decrypt(recording: &Recording, key_log: &str) -> Seen {
    extract(
        open(recording.pcap()),
        ExtractorOptions { key_log: Some(key_log.into()), ..Default::default() },
    )
}

#[test]
fn every_suite_is_decrypted_on_any_port_however_it_is_cut() {
    for session in SESSIONS {
        for mss in [1, 50, 1400] {
            let seen = decrypt(&record(session, 7000, mss), session);
            assert_eq!(seen.story(), STORY, "{mss} {}", &session[..40]);
            assert_eq!(
                (seen.quality.decrypted_connections, seen.quality.encrypted_connections),
                (1, 0)
            );
        }
    }
}

#[test]
fn secrets_may_be_embedded_in_the_file() {
    let (session, recording) = (SESSIONS[3], record(SESSIONS[3], 5658, 1400));
    let header = file::little(&[0x544c_534b, session.len() as u32]);
    let (whole, start) = (recording.pcapng(), file::pcapng(1, &[]).len());
    let secrets = file::block(10, &[&header, session.as_bytes()].concat());
    let file = [&whole[..start], &secrets, &whole[start..]].concat();
    assert_eq!(extract(open(file), ExtractorOptions::default()).story(), STORY);
}

#[test]
fn decryption_goes_on_after_a_lost_record() {
    for session in SESSIONS {
        let mut recording = record(session, 5658, 1400);
        recording.packets.remove(recording.packets.len() - 6);
        assert_eq!(decrypt(&recording, session).story(), "R1 A1 gap0 A2 R3 A3 R4 A4");
    }
}

#[test]
fn without_the_right_secrets_only_diameter_ports_count_as_encrypted() {
    let wrong = |session: &str| {
        let lines =
            session.lines().filter(|line| line.contains("_SECRET") || line.contains("_RANDOM"));
        lines.map(|line| format!("{}00000000\n", &line[..line.len() - 8])).collect::<String>()
    };
    for session in [SESSIONS[0], SESSIONS[3]] {
        for key_log in ["", SESSIONS[1], &wrong(session)] {
            for (port, count) in [(5658, 1), (5868, 1), (3868, 1), (443, 0)] {
                let seen = decrypt(&record(session, port, 1400), key_log);
                assert_eq!(
                    (seen.story().as_str(), seen.quality.encrypted_connections),
                    ("", count)
                );
            }
        }
    }
}

#[test]
fn tls_that_starts_after_the_capabilities_exchange_is_no_fault() {
    let (mut recording, link) = connected(Transport::Tcp);
    exchange(&mut recording, link, [0]);
    replay(&mut recording, link, SESSIONS[0]);
    assert_eq!(decrypt(&recording, SESSIONS[0]).story(), format!("R0 A0 {STORY}"));
    let seen = run(&recording);
    assert_eq!((seen.story().as_str(), seen.quality.encrypted_connections), ("R0 A0 gap0 gap1", 1));
}

#[test]
fn dtls_over_sctp_is_named_as_encrypted() {
    let mut recording = Recording::new();
    let link = recording.join(Transport::Sctp, A, "192.0.2.9:7000");
    let record = packet::DataChunk::whole(1, &[23, 0xfe, 0xfd, 0, 1, 0, 0, 0, 0, 0, 1, 0, 1, 9]);
    recording.chunks(link, true, 0.1, &packet::DataChunk { protocol: 47, ..record }.encode());
    assert_eq!(run(&recording).quality.encrypted_connections, 1);
}
