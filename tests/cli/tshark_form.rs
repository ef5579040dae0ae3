//! tshark's command line and its fields, as its users type them.

use serde_json::json;

use crate::export_support::parse;
use crate::inspect_scene::{HSS, IMSI, MME, S6A, THREE_GPP};
use crate::program::{Run, diascope, run, run_on};
use crate::support::message::{Message, bytes, text};
use crate::support::wire::{Recording, Transport, packet};

/// `~` stands for a space inside an argument.
fn tshark(capture: &[u8], line: &str) -> String {
    let words: Vec<_> = line.split(' ').map(|word| word.replace('~', " ")).collect();
    let done = Run::of(diascope(&["-nr", "-"]).args(words).write_stdin(capture));
    assert_eq!(done.code, 0, "{line}: {}", done.err);
    done.out
}

/// A web connection, then a transaction over TCP in VLAN 7, and a request over SCTP.
fn capture() -> Vec<u8> {
    let mut recording = Recording::new();
    let web = recording.join(Transport::Tcp, "192.0.2.1:50000", "192.0.2.8:80");
    recording.segment(web, true, 0.0, packet::RST, &[]);
    let tcp = recording.join(Transport::Tcp, "192.0.2.1:40001", "192.0.2.9:3868");
    let request = Message::request(316, S6A, 0x2a, MME).with(text(1, IMSI));
    let visited = bytes(1407, &[0x13, 0x00, 0x14]).vendor(THREE_GPP);
    recording.send(tcp, true, 1.0, &request.clone().with(visited).encode());
    recording.send(tcp, false, 1.25, &request.answer(HSS, 2001).encode());
    for packet in &mut recording.packets[1..] {
        packet.bytes.splice(12..12, [0x81, 0, 0, 7]);
    }
    let sctp = recording.join(Transport::Sctp, "192.0.2.1:40002", "192.0.2.9:3868");
    recording.send(
        sctp,
        true,
        2.0,
        &Message::request(272, 4, 1, MME).with(bytes(416, &[1])).encode(),
    );
    recording.pcap()
}

#[test]
fn packet_fields_have_tsharks_values() {
    let fields = "-e tcp.stream -e sctp.assoc_index -e sctp.data_sid -e vlan.id -e e212.mcc -e e212.mnc \
        -e frame.time_delta_displayed -e _ws.malformed -E separator=|";
    assert_eq!(
        tshark(&capture(), &format!("-2 -T fields {fields}")),
        "1|||7|1,310|1,410|0.000000000|\n1|||7|||0.250000000|\n|0|0x0000||||0.750000000|_ws.malformed\n"
    );
    assert_eq!(
        tshark(&capture(), "-t ud -e _ws.col.Time ip.proto == 132"),
        "2026-03-01T10:00:02.000000Z\n"
    );
    assert_eq!(
        tshark(&capture(), "-e _ws.col.Info frame contains \"00101\" && frame.len > 100"),
        "cmd=3GPP-Update-Location Request(316) flags=RP-- appl=3GPP S6a/S6d(16777251) h2h=2a e2e=2a | \n"
    );
}

#[test]
fn json_and_ek_have_tsharks_layouts() {
    let chosen = parse(&tshark(&capture(), "-T json -e diameter.Origin-Host -e vlan.id -Y sctp"));
    assert_eq!(chosen[0]["_source"]["layers"], json!({"diameter.Origin-Host": [MME]}));
    assert_eq!(parse(&tshark(&capture(), "-T json -Y ipv6")), json!([]));
    let whole = parse(&tshark(&capture(), "-T json"));
    let layers = &whole[1]["_source"]["layers"];
    assert_eq!(
        (&layers["ip"]["ip.src"], &layers["diameter"]["diameter.cmd.code"]),
        (&json!("192.0.2.9"), &json!("316"))
    );
    let lines: Vec<_> = tshark(&capture(), "-T ek -c 1").lines().map(parse).collect();
    assert_eq!(
        (lines.len(), &lines[1]["layers"]["diameter"]["diameter_diameter_User-Name"]),
        (2, &json!(IMSI))
    );
}

#[test]
fn statistics_go_to_their_commands() {
    let cases = [
        ("diameter,srt", "316 Update-Location"),
        ("diameter,avp,316,User-Name", IMSI),
        ("io,stat,1,diameter", "TPS"),
        ("conv,sctp", "192.0.2.1:40002 → 192.0.2.9:3868"),
    ];
    for (tap, expected) in cases {
        let out = tshark(&capture(), &format!("-q -z {tap}"));
        assert!(out.contains(expected), "{tap}: {out}");
    }
    let expert = run(&["-qr", "samples/deaf-client.pcap.gz", "-z", "expert"]);
    assert!(expert.code == 0 && expert.out.contains("abatement-ignored"), "{}", expert.out);
}

#[test]
fn pcap_is_written_when_it_is_asked_for() {
    let mut command = diascope(&["-r", "-", "-Y", "sctp", "-F", "pcap", "-w", "-"]);
    let saved = command.write_stdin(capture()).output().unwrap().stdout;
    assert_eq!(saved[..4], 0xa1b2_c3d4_u32.to_le_bytes());
    assert_eq!(tshark(&saved, "-e command"), "CCR\n");
}

#[test]
fn a_field_of_another_protocol_gets_advice_and_no_guess() {
    let cases = [
        ("tcp.analysis.retransmission", "diascope report"),
        ("sip.Method", "use tshark"),
        ("tcp.seq", "tcp.stream"),
        ("diameter.Nothing-Of-The-Kind", "--dictionary"),
    ];
    for (field, advice) in cases {
        let wrong = run_on(capture(), &["-Y", field, "-r"]);
        assert!(
            wrong.code == 2 && wrong.err.contains(advice) && !wrong.err.contains("you mean"),
            "{}",
            wrong.err
        );
    }
}

#[test]
fn messages_behind_a_gap_are_listed_in_time_order() {
    let mut recording = Recording::new();
    let links = [40001, 40002]
        .map(|port| recording.join(Transport::Tcp, &format!("192.0.2.1:{port}"), "192.0.2.9:3868"));
    for n in 0..6 {
        let (time, request) = (f64::from(n), Message::request(316, S6A, n, MME).encode());
        recording.send(links[0], true, time, &request);
        recording.packets.pop();
        recording.send(links[0], true, time, &request);
        recording.send(links[1], true, time + 0.5, &request);
    }
    let frames =
        |flags| tshark(&recording.pcap(), flags).split_whitespace().collect::<Vec<_>>().join(" ");
    assert_eq!(frames("-e frame.number"), "1 2 3 4 5 6 7 8 9 10 11 12");
    assert_ne!(frames("-l -e frame.number"), frames("-e frame.number"), "nothing was held back");
}

#[test]
fn a_ladder_too_large_for_mermaid_gets_a_warning() {
    let draw =
        |count| run(&["flow", "samples/deaf-client.pcap.gz", "--format", "mermaid", "-c", count]);
    assert!(draw("2000").err.contains("maxTextSize") && !draw("20").err.contains("maxTextSize"));
}
