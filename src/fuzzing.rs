//! Entry points for the targets in `fuzz/`. Each takes any bytes, and panics only on a bug.

use std::collections::HashSet;
use std::hint::black_box;
use std::io::Cursor;
use std::ops::ControlFlow;
use std::sync::LazyLock;

use pcap_parser::Linktype;

use crate::anonymise::{Anonymiser, Pseudonyms};
use crate::capture::{Capture, Frame, FrameId, FrameTime};
use crate::diameter::Message;
use crate::diameter::dictionary::Dictionary;
use crate::diameter::overload::Dialect;
use crate::engine::{Analysis, FirstPass};
use crate::extract::{ConnectionEvent, Extractor, Input, Reading, WireEvent};
use crate::fast_paths::FastPaths;
use crate::filter::Filter;
use crate::findings::Policy;
use crate::inspect::{Packets, Rebuilder};
use crate::net::tls::KeyLog;
use crate::time::Time;
use crate::track::Settings;

static DICTIONARY: LazyLock<Dictionary> = LazyLock::new(Dictionary::builtin);

/// A capture file, in any format and compression.
pub fn capture(input: &[u8]) {
    let Ok(mut capture) = Capture::from_reader("input", Cursor::new(input.to_vec())) else {
        return;
    };
    let (mut extractor, mut sink, mut clock) = (Extractor::default(), contract(), Time::ZERO);
    while let Some(frame) = capture.next_frame() {
        assert!(frame.when.clock >= clock, "the clock stepped back");
        clock = frame.when.clock;
        extractor.push(&frame, &mut sink);
    }
    extractor.finish(&mut sink);
    black_box((capture.summary(), extractor.quality()));
}

/// A log, a trace or a key log, which no stray byte at its start can turn into something else.
pub fn text(input: &[u8]) {
    let mut text = input.to_vec();
    if !text.starts_with(&[0xff, 0xfe]) {
        text.iter_mut()
            .take(512)
            .filter(|byte| byte.is_ascii_control() && !byte.is_ascii_whitespace())
            .for_each(|byte| *byte = b' ');
    }
    KeyLog::default().add(&text);
    capture(&text);
}

/// A zip, or a tar whose checksums are put right, with the clocks of its files compared.
pub fn archive(input: &[u8]) {
    let mut archive = input.to_vec();
    for header in archive
        .as_chunks_mut::<512>()
        .0
        .iter_mut()
        .filter(|block| block[257..].starts_with(b"ustar"))
    {
        header[148..156].fill(b' ');
        let sum: u32 = header.iter().map(|&byte| u32::from(byte)).sum();
        header[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
    }
    let Ok(capture) = Capture::from_reader("input", Cursor::new(archive)) else { return };
    black_box(Input::new(capture).read_packets(|_| ControlFlow::Continue(())));
}

/// A capture file, anonymised with its nodes and rebuilt.
pub fn anonymise(input: &[u8]) {
    static ANONYMISER: LazyLock<Anonymiser> =
        LazyLock::new(|| Anonymiser::new(Pseudonyms::new(b"key", true), &Dialect::default()));
    let Ok(capture) = Capture::from_reader("input", Cursor::new(input.to_vec())) else { return };
    let (mut input, mut rebuilder, all) =
        (Input::new(capture), Rebuilder::default(), Packets::everything());
    input.options.anonymiser = Some(ANONYMISER.clone());
    input.read_packets(|reading| {
        if let Reading::Event(event) = reading {
            if let WireEvent::Message(captured) = event {
                assert_eq!(
                    captured.original.map(|original| original.message.bytes.len()),
                    Some(captured.message.bytes.len())
                );
            }
            rebuilder.push(event, &all);
        }
        ControlFlow::Continue(())
    });
    let written = rebuilder.write(true, |frame, _| {
        let mut extractor = Extractor::default();
        extractor.push(frame, &mut |_| {});
        assert_eq!(extractor.quality().unreadable_packets, 0);
        Ok(())
    });
    assert!(written.is_ok());
}

/// A capture file, tracked and judged by every rule.
pub fn analysis(input: &[u8]) {
    black_box(crate::check_reader(Cursor::new(input.to_vec())).is_ok());
}

/// A capture file, with every fast path on, and then with those off that its length picks.
pub fn fast_paths(input: &[u8]) {
    let without = |disabled| {
        let mut input =
            Input::new(Capture::from_reader("input", Cursor::new(input.to_vec())).ok()?);
        input.options.fast_paths = FastPaths::without(disabled);
        let first_pass = FirstPass::read(input, Settings::default());
        Some(Analysis::of(first_pass, Policy::default()).ok()?.dump())
    };
    let disabled = FastPaths::SWITCHES[input.len() % FastPaths::SWITCHES.len()];
    assert_eq!(without(""), without(disabled), "{disabled}");
}

/// Packets, each after a mark that mutation cannot misalign as it would a length: `PKT`, then
/// one byte each for the link type, the time step and the bytes that the snap length cut.
pub fn packets(input: &[u8]) {
    let starts: Vec<_> = memchr::memmem::find_iter(input, b"PKT").chain([input.len()]).collect();
    let (mut extractor, mut sink, mut when) =
        (Extractor::default(), contract(), FrameTime::default());
    for pair in starts.windows(2) {
        let [_, _, _, link, step, cut, ref data @ ..] = input[pair[0]..pair[1]] else { continue };
        when.frame = FrameId(when.frame.0 + 1);
        when.clock = when.clock + Time::millis(i64::from(step).pow(3));
        let link = Linktype(if link == u8::MAX { 276 } else { link.into() });
        let wire_length = data.len() as u32 + u32::from(cut);
        extractor.push(&Frame { when, link, data, wire_length, secrets: &[] }, &mut sink);
    }
    extractor.finish(&mut sink);
    black_box(extractor.quality());
}

/// One Diameter message.
pub fn decoder(input: &[u8]) {
    let Some(message) = Message::parse(input) else { return };
    let _: ControlFlow<()> = DICTIONARY.walk(message.avps(), &mut |avp| {
        let value = DICTIONARY.of(avp).and_then(|definition| definition.kind.read(avp.data));
        black_box((value.map(|value| value.to_string()), avp.unsigned()));
        ControlFlow::Continue(())
    });
}

/// A display filter.
pub fn filter(input: &[u8]) {
    if let Err(error) = Filter::parse(&String::from_utf8_lossy(input), &DICTIONARY) {
        black_box(error.to_string());
    }
}

/// A sink that holds events to what [`WireEvent`] promises.
fn contract() -> impl FnMut(WireEvent<'_>) {
    let (mut open, mut opened) = (HashSet::new(), 0);
    move |event| match event {
        WireEvent::Connection(ConnectionEvent::Opened(connection, _)) => {
            assert!(connection.id.0 == opened && open.insert(connection.id));
            opened += 1;
        }
        WireEvent::Connection(ConnectionEvent::Closed(id, ..)) => assert!(open.remove(&id)),
        WireEvent::Connection(ConnectionEvent::AttemptFailed(..)) => {}
        WireEvent::Message(captured) => {
            let Message { header, bytes } = captured.message;
            assert!(header.version == 1 && bytes.len() <= header.length as usize);
            assert!(open.contains(&captured.sender.connection()));
        }
        WireEvent::Connection(ConnectionEvent::Address(sender, _))
        | WireEvent::Connection(ConnectionEvent::Malformed { sender, .. })
        | WireEvent::Connection(ConnectionEvent::Signal { sender, .. })
        | WireEvent::Connection(ConnectionEvent::Gap { sender, .. }) => {
            assert!(open.contains(&sender.connection()));
        }
    }
}
