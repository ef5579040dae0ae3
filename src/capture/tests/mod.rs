//! Files in, frames out.

mod archives;
mod formats;
mod sets;

use std::io::{self, Cursor, Read, Write};

use super::*;
use crate::support::wire::{Packet, file};
use crate::time::{Time, Timestamp};

fn packets(count: u8) -> Vec<Packet> {
    (0..count).map(|n| Packet::new(f64::from(n), vec![n; 61 + usize::from(n)])).collect()
}

/// Each frame's clock and bytes, and the warnings. It takes frames in both ways by turns.
fn drain(mut capture: Capture) -> (Vec<Packet>, Vec<String>) {
    let mut read = Vec::new();
    let packet = |Frame { when, data, wire_length, .. }: Frame| {
        let cut = wire_length as usize - data.len();
        Packet { time: when.clock.as_seconds(), bytes: data.to_vec(), cut }
    };
    while let Some(frame) = capture.next_frame() {
        read.push(packet(frame));
    }
    assert!(capture.next_frame().is_none());
    (read, capture.summary().warnings)
}

fn open(bytes: &[u8]) -> Capture {
    Capture::from_reader("test", Cursor::new(bytes.to_vec())).unwrap()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    let frame =
        ruzstd::encoding::compress_to_vec(bytes, ruzstd::encoding::CompressionLevel::Fastest);
    [file::little(&[0x184d_2a50, 4, 0]), frame].concat()
}

fn lz4(bytes: &[u8]) -> Vec<u8> {
    let info = lz4_flex::frame::FrameInfo::new().block_size(lz4_flex::frame::BlockSize::Max64KB);
    let mut encoder = lz4_flex::frame::FrameEncoder::with_frame_info(info, Vec::new());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn xz(bytes: &[u8]) -> Vec<u8> {
    let mut encoder =
        lzma_rust2::XzWriter::new(Vec::new(), lzma_rust2::XzOptions::with_preset(0)).unwrap();
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

type Compress = fn(&[u8]) -> Vec<u8>;
const COMPRESSIONS: [Compress; 6] = [<[u8]>::to_vec, gzip, zstd, lz4, xz, bzip2];

/// A pipe that gives three bytes at a time.
struct Trickle(Cursor<Vec<u8>>);

impl Read for Trickle {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        (&mut self.0).take(3).read(out)
    }
}

#[test]
fn any_compression_in_several_members_comes_through_a_slow_pipe() {
    for whole in [file::pcap(1, &packets(9)), file::pcapng(1, &packets(9))] {
        for (index, compress) in COMPRESSIONS.iter().enumerate() {
            let members = whole.chunks(301).flat_map(compress).collect();
            let capture = Capture::from_reader("pipe", Trickle(Cursor::new(members))).unwrap();
            assert_eq!(drain(capture), (packets(9), vec![]), "compression {index}");
        }
    }
}

#[test]
fn a_pipe_gives_each_frame_without_waiting_for_the_next() {
    let (reader, mut writer) = io::pipe().unwrap();
    writer.write_all(&file::pcap(1, &[])).unwrap();
    let mut capture = Capture::from_reader("pipe", reader).unwrap();
    for time in [0, 1, 600] {
        writer.write_all(&file::pcap_record(&Packet::new(time.into(), vec![7]))).unwrap();
        assert_eq!(capture.next_frame().unwrap().when.clock, Time::seconds(time.into()));
    }
    assert_eq!(capture.progress().total(), None);
}

#[test]
fn a_file_cut_short_is_read_as_far_as_it_goes() {
    let mut random = fastrand::Rng::with_seed(1);
    let noise = |n: u16| Packet::new(n.into(), (0..1000).map(|_| random.u8(..)).collect());
    let all: Vec<_> = (0..600).map(noise).collect();
    for whole in [file::pcap(1, &all), file::pcapng(1, &all)] {
        for (index, compress) in COMPRESSIONS.iter().enumerate() {
            let compressed = compress(&whole);
            let (read, warnings) = drain(open(&compressed[..compressed.len() * 3 / 4]));
            assert!(
                read.len() > 300 && all.starts_with(&read),
                "compression {index}: {}",
                read.len()
            );
            let expected =
                format!("test: the file is cut short; read as far as packet {}", read.len());
            assert_eq!(warnings, [expected], "compression {index}");
        }
    }
}

#[test]
fn what_is_no_capture_gets_one_line_that_names_the_cause() {
    let error = |bytes: &[u8]| {
        Capture::from_reader("my file", Cursor::new(bytes.to_vec())).err().unwrap().to_string()
    };
    assert_eq!(error(b""), "my file: the file is empty");
    assert_eq!(error(&gzip(b"")), "my file: the file is empty");
    assert!(error(b"hello").starts_with("my file: not a capture"));
    assert_eq!(error(&file::pcap(1, &[])[..10]), "my file: the file is cut short");
    assert!(error(b"snoop\0\0\0\0\0\0\x02").ends_with("editcap -F pcapng 'my file' out.pcapng"));
    assert!(error(b"Rar!").contains("a RAR archive"));
    let missing = Capture::open(&[CapturePath::new("no/such\nfile", Time::ZERO)]);
    assert_eq!(missing.err().unwrap().to_string(), "no/such\u{fffd}file: no such file or folder");
}

#[test]
fn written_frames_read_back_with_their_link_types_and_nanoseconds() {
    let frame = |link, nanoseconds: i64| Frame {
        when: FrameTime {
            timestamp: Timestamp(1_772_359_200_000_000_000 + nanoseconds),
            ..FrameTime::default()
        },
        link: pcap_parser::Linktype(link),
        data: b"seven b",
        wire_length: 90,
        secrets: &[],
    };
    let frames = [frame(1, 1), frame(276, 22), frame(1, 333)];
    let mut writer = PcapngWriter::new(Vec::new()).unwrap();
    for (frame, comment) in frames.iter().zip([None, Some("why"), Some(&*"é".repeat(40_000))]) {
        writer.write(frame, comment).unwrap();
    }
    let bytes = writer.finish().unwrap();
    assert!(memchr::memmem::find(&bytes, b"\x01\0\x03\0why\0").is_some());
    let mut capture = open(&bytes);
    for written in frames {
        let read = capture.next_frame().unwrap();
        assert_eq!((read.when.timestamp, read.link), (written.when.timestamp, written.link));
        assert_eq!((read.data, read.wire_length), (written.data, 90));
    }
    assert_eq!(drain(capture), (vec![], vec![]));
}
