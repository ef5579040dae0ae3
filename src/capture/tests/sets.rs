//! Several files as one capture.

use std::fs;
use std::path::Path;

use super::*;

fn input(path: &Path, offset: i64) -> CapturePath {
    CapturePath::new(path, Time::seconds(offset))
}

#[test]
fn rotated_files_read_in_the_order_of_time_whatever_their_names() {
    let (folder, all) = (tempfile::tempdir().unwrap(), packets(120));
    for (index, part) in all.chunks(3).enumerate() {
        let name = format!("ring{}", index * 7 % 40);
        fs::write(folder.path().join(name), COMPRESSIONS[index % 6](&file::pcap(1, part))).unwrap();
    }
    fs::write(folder.path().join("notes.txt"), "taken at the agent").unwrap();
    let capture = Capture::open(&[input(folder.path(), 0)]).unwrap();
    let progress = capture.progress();
    assert_eq!((capture.summary().files.len(), progress.consumed()), (40, 0));
    let (read, warnings) = drain(capture);
    assert_eq!(read, all);
    assert!(warnings.len() == 1 && warnings[0].contains("notes.txt: not a capture"));
    assert_eq!(Some(progress.consumed()), progress.total());
}

#[test]
fn files_of_one_instant_follow_the_numbers_in_their_names() {
    let folder = tempfile::tempdir().unwrap();
    let all: Vec<_> = (0..24).map(|n| Packet::new(0.0, vec![n])).collect();
    for (index, part) in all.chunks(2).enumerate() {
        fs::write(folder.path().join(format!("x.pcap{index}")), file::pcap(1, part)).unwrap();
    }
    assert_eq!(drain(Capture::open(&[input(folder.path(), 0)]).unwrap()).0, all);
}

#[test]
fn many_probes_merge_by_time_with_their_offsets() {
    let (folder, all) = (tempfile::tempdir().unwrap(), packets(200));
    for probe in 0..20 {
        let mut part: Vec<_> = all.iter().skip(probe).step_by(20).cloned().collect();
        part.iter_mut().filter(|_| probe == 3).for_each(|packet| packet.time += 3_600.0);
        fs::write(folder.path().join(probe.to_string()), file::pcapng(1, &part)).unwrap();
    }
    let inputs = [input(folder.path(), 0), input(&folder.path().join("3"), -3_600)];
    assert_eq!(drain(Capture::open(&inputs).unwrap()), (all, vec![]));
}

#[test]
fn an_absurd_timestamp_does_not_hold_its_file_back() {
    let (folder, mut all) = (tempfile::tempdir().unwrap(), packets(12));
    all[4].time = 1e8;
    for probe in 0..2 {
        let part: Vec<_> = all.iter().skip(probe).step_by(2).cloned().collect();
        fs::write(folder.path().join(probe.to_string()), file::pcap(1, &part)).unwrap();
    }
    let (read, _) = drain(Capture::open(&[input(folder.path(), 0)]).unwrap());
    assert_eq!(read[5..], all[5..]);
}

#[test]
fn a_folder_without_a_capture_is_an_error() {
    let folder = tempfile::tempdir().unwrap();
    let error = Capture::open(&[input(folder.path(), 0)]).err().unwrap();
    assert!(error.to_string().ends_with(": the folder holds no capture"));
}
