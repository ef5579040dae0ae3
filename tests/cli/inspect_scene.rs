//! A small network, and a way to run the inspecting commands on it.

use std::fs;
use std::path::PathBuf;

use assert_cmd::Command;
use serde_json::Value;
use tempfile::TempDir;

use crate::support::message::{Avp, Message, bytes, group, text, uint32, uint64};
use crate::support::wire::{Link, Recording, Transport};

pub const MME: &str = "mme1.example.org";
pub const DRA: &str = "dra1.example.net";
pub const HSS: &str = "hss1.example.net";
pub const IMSI: &str = "001010000000001";
pub const S6A: u32 = 16777251;
pub const THREE_GPP: u32 = 10415;
pub const KEY: [u8; 32] = [0xa5; 32];

/// An MME and an HSS with an agent between them, all named by their capabilities exchanges.
pub struct Scene {
    pub recording: Recording,
    pub access: Link,
    pub core: Link,
}

impl Scene {
    pub fn new() -> Scene {
        let mut recording = Recording::new();
        let access = recording.join(Transport::Tcp, "192.0.2.1:40001", "192.0.2.5:3868");
        let core = recording.join(Transport::Sctp, "[2001:db8::5]:40002", "[2001:db8::9]:3868");
        for (link, client, server) in [(access, MME, DRA), (core, DRA, HSS)] {
            let hello = Message::request(257, 0, 1, client);
            recording.send(link, true, 0.0, &hello.encode());
            recording.send(link, false, 0.0, &hello.answer(server, 2001).encode());
        }
        Scene { recording, access, core }
    }

    /// Four packets, a millisecond apart. The agent passes each message through `edit`.
    pub fn relay(
        &mut self,
        time: f64,
        request: Message,
        answer: Message,
        edit: fn(Message) -> Message,
    ) {
        let hop_by_hop = request.hop_by_hop + 1000;
        let onward = Message { hop_by_hop, ..edit(request.clone()).with(text(282, MME)) };
        self.recording.send(self.access, true, time, &request.encode());
        self.recording.send(self.core, true, time + 0.001, &onward.encode());
        self.recording.send(
            self.core,
            false,
            time + 0.002,
            &Message { hop_by_hop, ..answer.clone() }.encode(),
        );
        self.recording.send(self.access, false, time + 0.003, &edit(answer).encode());
    }

    /// One packet from the MME.
    pub fn send(&mut self, time: f64, message: &Message) {
        self.recording.send(self.access, true, time, &message.encode());
    }

    pub fn saved(&self) -> Saved {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("in.pcap"), self.recording.pcap()).unwrap();
        Saved { folder }
    }
}

pub fn request(command: u32, id: u32, imsi: &str) -> Message {
    let avps =
        [text(263, &format!("mme1;{id}")), uint32(277, 1), text(283, "example.net"), text(1, imsi)];
    Message::request(command, S6A, id, MME).with_all(avps)
}

pub fn features(vector: u64) -> Avp {
    group(621, [uint64(622, vector)])
}

pub fn host_report(sequence: u64, percent: u32) -> Avp {
    group(623, [uint64(624, sequence), uint32(626, 0), uint32(627, percent), uint32(625, 30)])
}

pub fn peer_load(source: &str, value: u64) -> Avp {
    group(650, [uint32(651, 1), uint64(652, value), text(649, source)])
}

/// Frames 1 to 4 are greetings, 5 to 8 an authentication, 9 and 10 a watchdog, 11 to 14 a
/// location update whose report is out of range, and 15 to 18 another subscriber's, refused.
pub fn attach() -> Scene {
    let mut scene = Scene::new();
    let air = request(318, 11, IMSI)
        .with(bytes(1407, &[0, 0xf1, 0x10]).vendor(THREE_GPP))
        .with(features(1));
    let vector = group(1414, [bytes(1450, &KEY).vendor(THREE_GPP).mandatory()]).vendor(THREE_GPP);
    let aia = air.answer(HSS, 2001).with(group(1413, [vector]).vendor(THREE_GPP)).with(features(1));
    scene.relay(1.0, air, aia, |message| message);

    let watchdog = Message::request(280, 0, 12, MME);
    scene.send(1.5, &watchdog);
    scene.recording.send(scene.access, false, 1.501, &watchdog.answer(DRA, 2001).encode());

    let ulr = request(316, 13, IMSI).with(uint32(1405, 0x22).vendor(THREE_GPP)).with(features(1));
    let profile =
        group(1400, [bytes(701, &[0x51, 0x55, 0x10, 0xf0]).vendor(THREE_GPP)]).vendor(THREE_GPP);
    let ula = ulr.answer(HSS, 2001).with_all([
        profile,
        features(1),
        host_report(3, 140),
        group(650, [uint32(651, 0), uint64(652, 9000), text(649, HSS)]),
    ]);
    scene.relay(2.0, ulr, ula, |message| match message.find(650) {
        Some(_) => message.with(peer_load(DRA, 60000)),
        None => message,
    });

    let other = request(316, 14, "001010000000002");
    scene.relay(3.0, other.clone(), other.answer(HSS, 5012).without(263), |message| message);
    scene
}

/// A folder that holds the capture as `in.pcap`.
pub struct Saved {
    folder: TempDir,
}

impl Saved {
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_diascope"));
        command
            .current_dir(self.folder.path())
            .env_remove("COLUMNS")
            .env("TZ", "JST-9")
            .args(arguments);
        command
    }

    #[track_caller]
    pub fn run(&self, name: &str, arguments: &[&str]) -> String {
        stdout(self.command(&[name, "in.pcap"]).args(arguments))
    }

    #[track_caller]
    pub fn at_width(&self, columns: usize, name: &str, arguments: &[&str]) -> String {
        stdout(self.command(&[name, "in.pcap"]).args(arguments).env("COLUMNS", columns.to_string()))
    }

    /// The frames of the messages that `arguments` choose.
    #[track_caller]
    pub fn frames(&self, arguments: &[&str]) -> Vec<u64> {
        let rows = self.run("messages", &[arguments, &["-e", "frame.number"]].concat());
        rows.lines().map(|row| row.parse().unwrap()).collect()
    }

    #[track_caller]
    pub fn json(&self, arguments: &[&str]) -> Vec<Value> {
        let lines = self.run("messages", &[arguments, &["--format", "jsonl"]].concat());
        lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// What it says on stderr, as it fails with exit status 2.
    #[track_caller]
    pub fn refusal(&self, name: &str, arguments: &[&str]) -> String {
        let done = self.command(&[name, "in.pcap"]).args(arguments).assert().code(2).stdout("");
        String::from_utf8_lossy(&done.get_output().stderr).into()
    }
}

#[track_caller]
pub fn stdout(command: &mut Command) -> String {
    String::from_utf8(command.assert().success().get_output().stdout.clone()).unwrap()
}
