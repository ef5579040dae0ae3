//! Signals, a full disk, and a file that changes under the reader.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use crate::inspect_scene::attach;
use crate::program::{run_on, save};
use crate::support::wire::{Packet, file};
use crate::tls_scene::SESSION;

fn start(folder: &Path, arguments: &[&str]) -> Child {
    let mut command = Command::new(env!("CARGO_BIN_EXE_diascope"));
    command.args(arguments).current_dir(folder);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

fn signal(child: &Child, name: &str) {
    let kill = format!("kill -s {name} {}", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}

/// More than a pipe holds, so that writing it shows that the program is reading.
fn long_capture() -> Vec<u8> {
    let mut capture = attach().recording.pcap();
    (0..300).for_each(|_| capture.extend(file::pcap_record(&Packet::new(4.0, vec![0; 1000]))));
    capture
}

#[test]
fn a_signal_leaves_no_part_of_a_file() {
    for (name, flag) in [("TERM", "-o"), ("TERM", "-w"), ("KILL", "-o")] {
        let folder = tempfile::tempdir().unwrap();
        let mut child = start(folder.path(), &["messages", "-", flag, "out"]);
        let mut input = child.stdin.take().unwrap();
        input.write_all(&long_capture()).unwrap();
        signal(&child, name);
        assert!(!child.wait().unwrap().success());
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    }
}

#[test]
fn a_hangup_ends_live_with_its_files() {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let ignored = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    // Under nohup the program inherits that, and keeps to it.
    let name = if ignored.unwrap() & 1 == 1 { "TERM" } else { "HUP" };
    let folder = tempfile::tempdir().unwrap();
    let mut child = start(folder.path(), &["live", "-i", "-", "-o", "out", "-w", "saved"]);
    let (mut input, mut errors) =
        (child.stdin.take().unwrap(), BufReader::new(child.stderr.take().unwrap()));
    errors.read_line(&mut String::new()).unwrap();
    input.write_all(&long_capture()).unwrap();
    signal(&child, name);
    assert!(child.wait().unwrap().success());
    assert!(
        ["out", "saved"].iter().all(|name| folder.path().join(name).metadata().unwrap().len() > 0)
    );
}

#[test]
fn a_full_disk_names_the_users_path() {
    for flag in ["-o", "-w"] {
        let failed = run_on(attach().recording.pcap(), &["messages", flag, "/dev/full"]);
        assert!(
            failed.code == 2 && failed.err.contains("/dev/full: cannot be written: No space"),
            "{}",
            failed.err
        );
    }
}

#[test]
fn a_file_that_shrinks_between_passes_is_an_error() {
    let (folder, whole) = (tempfile::tempdir().unwrap(), attach().recording.pcap());
    save(folder.path(), "in", &whole);
    // The key log is read once the capture has been opened, and so says when that is.
    let mut child = start(folder.path(), &["messages", "in", "--keylog", "/dev/stdin"]);
    let mut log = child.stdin.take().unwrap();
    log.write_all(SESSION.repeat(100).as_bytes()).unwrap();
    save(folder.path(), "in", &whole[..whole.len() / 2]);
    drop(log);
    let done = child.wait_with_output().unwrap();
    assert_eq!((done.status.code(), &done.stdout[..]), (Some(2), &b""[..]));
    assert!(String::from_utf8_lossy(&done.stderr).contains("in: the file shrank"));
}
