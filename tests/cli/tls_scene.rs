//! A recorded TLS session of four requests and their answers.

use crate::support::wire::{Recording, Transport};

/// Its key log, among other lines.
pub const SESSION: &str = include_str!("../../src/net/tls/sessions/1.3-aes128.txt");

pub fn encrypted() -> Recording {
    let mut recording = Recording::new();
    let link = recording.connect(Transport::Tcp, "192.0.2.1:40001", "192.0.2.9:5868");
    for (mark, digits) in SESSION.lines().filter_map(|line| line.split_once(' ')) {
        if matches!(mark, ">" | "<") {
            recording.send(link, mark == ">", 0.5, &hex::decode(digits).unwrap());
        }
    }
    recording
}

/// As pcapng, with the key log in it.
pub fn with_embedded_secrets() -> Vec<u8> {
    use crate::support::wire::file::{block, little};
    let secrets =
        block(10, &[&little(&[0x544c_534b, SESSION.len() as u32]), SESSION.as_bytes()].concat());
    let mut file = encrypted().pcapng();
    file.splice(28..28, secrets);
    file
}
