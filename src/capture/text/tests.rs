//! The same messages in each form of text.

use std::fmt::Write;

use crate::capture::Capture;
use crate::support::message::{bytes, text};
use crate::support::wire::packet;
use crate::testing::wire::*;

/// The second has rows of zeros, and text that looks like hex.
fn messages() -> Vec<Vec<u8>> {
    let odd =
        base(2).with(bytes(25, &[0; 80])).with(text(1, "00101012345678901234567890123 12 ab"));
    vec![request(1), answer(1), odd.encode(), answer(2)]
}

fn read(text: impl Into<Vec<u8>>) -> Seen {
    extract(open(text.into()), Default::default())
}

fn digits(bytes: &[u8], group: usize, before: &str, between: &str) -> String {
    let words: Vec<_> =
        bytes.chunks(group).map(|word| format!("{before}{}", hex::encode(word))).collect();
    words.join(between)
}

fn dump(bytes: &[u8], width: usize, row: impl Fn(usize, &[u8], &str) -> String) -> String {
    let line = |(index, bytes): (usize, &[u8])| {
        let shown =
            |&byte: &u8| if byte.is_ascii_graphic() || byte == b' ' { byte.into() } else { '.' };
        row(index * width, bytes, &bytes.iter().map(shown).collect::<String>()) + "\n"
    };
    bytes.chunks(width).enumerate().map(line).collect()
}

fn starred(bytes: &[u8]) -> String {
    let (mut text, mut last) = (String::new(), &[][..]);
    for (index, row) in bytes.chunks(16).enumerate() {
        if std::mem::replace(&mut last, row) != row {
            writeln!(text, "{:07o} {}", index * 16, digits(row, 1, "", " ")).unwrap();
        } else if !text.ends_with("*\n") {
            text += "*\n";
        }
    }
    text + &format!("{:07o}\n", bytes.len())
}

const FORMS: [fn(&[u8]) -> String; 14] = [
    |bytes| hex::encode(bytes) + "\n",
    |bytes| format!("0x{}\n", hex::encode_upper(bytes)),
    |bytes| digits(bytes, 1, "", " ") + "\n\n",
    |bytes| digits(bytes, 1, "", ":") + "\n",
    |bytes| format!("b'{}'\n", digits(bytes, 1, "\\x", "")),
    |bytes| {
        format!(
            "data[] = {{\n{}}};\n",
            dump(bytes, 12, |_, row, _| digits(row, 1, "0x", ", ") + ",")
        )
    },
    |bytes| dump(bytes, 4, |_, row, _| hex::encode(row)),
    |bytes| {
        hex::encode(bytes)
            .as_bytes()
            .chunks(75)
            .map(|row| format!("{}\n", row.escape_ascii()))
            .collect()
    },
    |bytes| {
        dump(bytes, 16, |at, row, text| format!("{at:08x}: {:39}  {text}", digits(row, 2, "", " ")))
    },
    |bytes| {
        dump(bytes, 16, |at, row, text| {
            format!("{at:04x}  {:47}   {text}", digits(row, 1, "", " "))
        })
    },
    |bytes| {
        dump(bytes, 16, |at, row, text| {
            format!("fd[99]: {at:04} {} |{text}|", digits(row, 1, "", " "))
        })
    },
    |bytes| dump(bytes, 16, |_, row, _| format!("DEBUG 4711 > {}", digits(row, 1, "", " "))),
    |bytes| {
        format!(
            "INFO [1234] peer abc len={}: {} (ok)\nWARN dead beef\n",
            bytes.len(),
            hex::encode(bytes)
        )
    },
    starred,
];

#[test]
fn every_form_of_hex_gives_its_messages_apart_or_as_one_stream() {
    for form in FORMS {
        for text in
            [messages().iter().map(|message| form(message)).collect(), form(&messages().concat())]
        {
            assert_eq!(read(&*text).messages, messages(), "{text}");
        }
    }
}

#[test]
fn any_encoding_and_line_ending_will_do() {
    let text = format!("\u{feff}reçu\n{}", FORMS[9](&messages().concat())).replace("  ", "\u{a0} ");
    let utf16 = |unit: fn(u16) -> [u8; 2]| {
        text.replace('\n', "\r\n").encode_utf16().flat_map(unit).collect()
    };
    for bytes in
        [text.replace('\n', "\r").into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)]
    {
        assert_eq!(read(bytes).messages, messages());
    }
}

#[test]
fn a_message_that_the_log_cut_or_the_paste_damaged_costs_only_itself() {
    let [first, second] = [request(1), request(2)].map(hex::encode);
    let gained = [&first[..50], "7777", &first[50..]].concat();
    for damaged in [format!("{}...", &first[..70]), gained] {
        assert_eq!(read(format!("{damaged}\n{second}\n")).story(), "R1~ R2");
    }
}

#[test]
fn a_dump_of_whole_packets_keeps_their_addresses() {
    let ip = packet::tcp(A.parse().unwrap(), B.parse().unwrap(), 1, 1, packet::ACK, &request(1));
    for frame in [packet::ethernet(&ip), ip] {
        for form in [FORMS[0], FORMS[8], FORMS[9]] {
            let seen = read(form(&frame));
            assert_eq!(
                (seen.story().as_str(), seen.connections[0].addresses[0]),
                ("R1", A.parse().unwrap())
            );
        }
    }
}

fn timestamps(text: String) -> Vec<String> {
    let mut capture = open(text.into());
    std::iter::from_fn(|| capture.next_frame().map(|frame| frame.when.timestamp.to_string()))
        .collect()
}

#[test]
fn a_log_gives_its_times() {
    let [request, answer] = [request(1), answer(1)].map(|bytes| digits(&bytes, 1, "", " "));
    let log =
        format!("2026-03-01 10:00:01,25 {request}\n[2026-03-01T11:00:02+01:00] got\n{answer}\n");
    assert_eq!(timestamps(log), ["2026-03-01T10:00:01.250000Z", "2026-03-01T10:00:02.000000Z"]);
}

fn trace(messages: &str) -> String {
    format!(
        r#"<?xml version="1.0"?><t:traceCollecFile><fileHeader><traceCollec beginTime="2026-03-01T12:00:00+02:00"/></fileHeader>
        <traceRecSession>{messages}</traceRecSession></t:traceCollecFile>"#
    )
}

#[test]
fn a_trace_gives_its_times_and_addresses_and_passes_over_other_protocols() {
    let party = |address: &str| {
        format!("{{address == {}, transport == Sctp}}", address.replace(':', ", port == "))
    };
    let text = trace(&format!(
        r#"<msg changeTime="0.5"><rawMsg protocol="s1ap">000c40</rawMsg></msg>
        <msg changeTime="2.25"><initiator>{}</initiator><target>{}</target><rawMsg protocol="S6a">{}</rawMsg></msg>"#,
        party(A),
        party(B),
        FORMS[7](&request(1)),
    ));
    assert_eq!(
        timestamps(text.clone()),
        ["2026-03-01T10:00:00.500000Z", "2026-03-01T10:00:02.250000Z"]
    );
    let seen = read(&*text);
    assert_eq!(seen.messages, [request(1)]);
    assert_eq!(seen.connections[0].addresses, [A, B].map(|address| address.parse().unwrap()));
    assert_eq!(read(&text[..text.len() - 30]).messages, [request(1)]);
}

#[test]
fn text_without_a_message_is_refused() {
    let error = |text: String| {
        Capture::from_reader("f", std::io::Cursor::new(text)).err().unwrap().to_string()
    };
    assert!(error("2026 01 02 03 04 dead beef\n0100 0040\n".into()).contains("not a capture"));
    assert!(error(trace("<msg><ie>1</ie></msg>")).contains("no rawMsg"));
    assert!(error(trace(&"<a>".repeat(40))).contains("nest"));
}

#[test]
fn an_absurd_offset_ends_a_dump() {
    let row = digits(&request(1)[..32], 1, "", " ");
    assert_eq!(read(format!("0000{:20}{row}\n7000000000000000 00\n", "")).story(), "R1~");
}
