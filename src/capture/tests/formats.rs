//! The variants of pcap and pcapng.

use super::*;
use crate::support::wire::packet::words;

type Encode = fn(&[u32]) -> Vec<u8>;
const ORDERS: [Encode; 2] = [file::little, words];

/// Two 16-bit fields, as the word that puts them in this order.
fn halves(encode: Encode, first: u32, second: u32) -> u32 {
    if encode(&[1])[0] == 1 { second << 16 | first } else { first << 16 | second }
}

fn block(encode: Encode, kind: u32, fields: &[u32], data: &[u8]) -> Vec<u8> {
    let length = (12 + fields.len() * 4 + data.len()) as u32;
    [encode(&[kind, length]), encode(fields), data.to_vec(), encode(&[length])].concat()
}

fn section(encode: Encode) -> Vec<u8> {
    block(encode, 0x0a0d_0d0a, &[0x1a2b_3c4d, halves(encode, 1, 0), !0, !0], &[])
}

fn interface(encode: Encode, link: u32, resolution: u8, offset: u32) -> Vec<u8> {
    let offset = if encode(&[1])[0] == 1 { [offset, 0] } else { [0, offset] };
    let options = [
        encode(&[halves(encode, 9, 1)]),
        vec![resolution, 0, 0, 0],
        encode(&[halves(encode, 14, 8)]),
        encode(&offset),
    ];
    block(encode, 1, &[halves(encode, link, 0), 0], &options.concat())
}

/// Each frame's number, timestamp and link type.
fn times(bytes: &[u8]) -> Vec<(u64, i64, i32)> {
    let mut capture = open(bytes);
    let brief = |frame: Frame| (frame.when.frame.number(), frame.when.timestamp.0, frame.link.0);
    std::iter::from_fn(|| capture.next_frame().map(brief)).collect()
}

#[test]
fn pcap_comes_in_two_byte_orders_and_three_forms_and_may_be_concatenated() {
    let forms = [(0xa1b2_c3d4, 0, 7_000), (0xa1b2_3c4d, 0, 7), (0xa1b2_cd34, 8, 7_000)];
    let (mut all, mut expected) = (Vec::new(), Vec::new());
    for (encode, (magic, extra, nanoseconds)) in
        ORDERS.into_iter().flat_map(|e| forms.map(|f| (e, f)))
    {
        // The link type's upper bits announce a frame check sequence.
        all.extend(encode(&[magic, halves(encode, 2, 4), 0, 0, 65_535, 0x2400_0071, 5, 7, 3, 3]));
        all.extend(vec![9; extra + 3]);
        expected.push((expected.len() as u64 + 1, 5_000_000_000 + nanoseconds, 113));
    }
    assert_eq!(times(&all), expected);
}

#[test]
fn each_interface_of_each_section_has_its_own_link_and_time_scale() {
    let mut bytes = Vec::new();
    for encode in ORDERS {
        bytes.extend(section(encode));
        bytes.extend(
            [(1, 3, 0), (101, 0x8a, 100), (276, 12, 0)]
                .into_iter()
                .flat_map(|(l, r, o)| interface(encode, l, r, o)),
        );
        bytes.extend((0..3).flat_map(|index| block(encode, 6, &[index, 0, 2_560, 4, 4], b"data")));
    }
    let once = [(2_560_000_000, 1), (102_500_000_000, 101), (2, 276)];
    let expected: Vec<_> =
        (1..).zip(once.repeat(2)).map(|(n, (time, link))| (n, time, link)).collect();
    assert_eq!(times(&bytes), expected);
}

#[test]
fn all_kinds_of_block_are_numbered_as_wireshark_numbers_them() {
    for encode in ORDERS {
        let blocks = [
            section(encode),
            interface(encode, 1, 0, 0),
            block(encode, 2, &[halves(encode, 0, 9), 0, 5, 4, 4], b"old!"),
            block(encode, 0x777, &[1, 2, 3], &[]),
            block(encode, 0xbad, &[32_473], b"mine"),
            block(encode, 3, &[3], b"abc\0"),
        ];
        assert_eq!(times(&blocks.concat()), [(1, 5_000_000_000, 1), (3, 5_000_000_000, 1)]);
        assert_eq!(drain(open(&blocks.concat())).0[1].bytes, b"abc");
    }
}

#[test]
fn a_bad_block_costs_only_itself() {
    let encode = file::little;
    let packet = |interface, length| block(encode, 6, &[interface, 0, 0, length, length], b"data");
    let bytes =
        [section(encode), interface(encode, 1, 6, 0), packet(7, 4), packet(0, 99), packet(0, 4)];
    let (read, warnings) = drain(open(&bytes.concat()));
    assert_eq!((read.len(), warnings), (1, vec!["test: damaged blocks passed over: 2".into()]));
}

#[test]
fn a_block_whose_lengths_leave_out_its_padding_is_read() {
    for encode in ORDERS {
        let packet = [encode(&[6, 35, 0, 0, 0, 3, 3]), b"abc\0".to_vec(), encode(&[35])].concat();
        let (read, warnings) =
            drain(open(&[section(encode), interface(encode, 1, 6, 0), packet].concat()));
        assert_eq!((&read[0].bytes[..], warnings.len()), (&b"abc"[..], 0));
    }
}

#[test]
fn very_large_blocks_are_read_up_to_the_limit_and_passed_over_beyond_it() {
    let sized = |length| Packet::new(0.0, vec![0; length]);
    let all = [sized(5 << 20), sized(crate::limits::BLOCK_BYTES + 4), sized(8)];
    let (read, warnings) = drain(open(&file::pcapng(1, &all)));
    assert_eq!(read.iter().map(|packet| packet.bytes.len()).collect::<Vec<_>>(), [5 << 20, 8]);
    assert_eq!(warnings, ["test: blocks over the limit of 64 MiB passed over: 1"]);
}

#[test]
fn a_lone_absurd_timestamp_does_not_move_the_clock() {
    let mut all = packets(4);
    all[1].time = 7_200.0;
    for bytes in [file::pcap(1, &all), file::pcapng(1, &all)] {
        let (read, warnings) = drain(open(&bytes));
        assert_eq!(read.iter().map(|packet| packet.time).collect::<Vec<_>>(), [0.0, 0.0, 2.0, 3.0]);
        assert_eq!(warnings.len(), 1);
    }
}

#[test]
fn erf_records_are_given_whole_and_padding_is_no_frame() {
    let record = |kind: u8, fraction: u32| {
        [&file::little(&[fraction, 1_772_359_200])[..], &[kind, 4, 0, 20, 0, 0, 0, 2, 0, 0, 7, 7]]
            .concat()
    };
    let bytes = [record(27, 0), record(48, 0), record(2, 1 << 30)].concat();
    assert_eq!(
        times(&bytes),
        [(1, 1_772_359_200_000_000_000, 197), (2, 1_772_359_200_250_000_000, 197)]
    );
    assert!(drain(open(&bytes[..58])).1[0].contains("cut short"));
}
