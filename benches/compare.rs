//! Compares diascope with tcpdump, tshark and gzip, as ratios in one run: `cargo bench --bench compare`.
//!
//! It makes its own input. `-- BIG SMALL` measures two captures of yours instead, the second a
//! tenth as long; several such pairs may follow. It needs tcpdump, tshark, gzip and GNU time.

#[path = "../tests/support/mod.rs"]
mod support;

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use support::message::Message;
use support::network::{Capacity, Demand, Episode, Kind, Loss, Network, Role, Support};
use support::wire::{Packet, Recording, Transport, file};

type Sink<'a> = dyn FnMut(Packet) + 'a;

const DIASCOPE: &str = env!("CARGO_BIN_EXE_diascope");
const FIELDS: &str = "-Y diameter.OC-OLR -T fields -e frame.number -e diameter.Origin-Host -e diameter.OC-Sequence-Number";

fn write(path: &Path, fill: impl FnOnce(&mut Sink)) {
    let mut out = BufWriter::new(File::create(path).unwrap());
    out.write_all(&file::pcap(1, &[])).unwrap();
    fill(&mut |packet| out.write_all(&file::pcap_record(&packet)).unwrap());
    out.flush().unwrap();
}

/// Clients, 4 agents and 8 servers, of which two are overloaded for a third of the time.
fn network(seconds: f64, client_count: u32) -> Network {
    let mut network = Network::new(1, seconds);
    let mut add = |role, count, name: &str, realm: &str| -> Vec<_> {
        (1..=count)
            .map(|n| network.add(role, &format!("{name}{n}.{realm}"), Support::Peer))
            .collect()
    };
    let (servers, agents, clients) = (
        add(Role::Server, 8, "hss", "example.net"),
        add(Role::Agent, 4, "dra", "example.net"),
        add(Role::Client, client_count, "mme", "example.org"),
    );
    network.connect(&agents, &servers);
    network.connect(&clients, &agents);
    network.links.iter_mut().step_by(2).for_each(|link| link.2 = Transport::Sctp);
    clients.iter().for_each(|&client| {
        network.nodes[client].demand =
            Some(Demand::new(1280.0 / f64::from(client_count), &servers, 0.5))
    });
    servers.iter().chain(&agents).for_each(|&node| network.nodes[node].load = Some(40_000));
    for &server in &servers[..2] {
        let starts = (10..seconds as u32).step_by(60).map(f64::from);
        network.nodes[server].episodes =
            starts.map(|start| Episode::new(Kind::Host, start..start + 20.0, &[30, 60])).collect();
    }
    network
}

fn repeating(seconds: f64) -> Network {
    network(seconds, 40)
}

/// As a stressed network sends them: reports numbered by the clock, a new load in each answer,
/// split segments, bursts of capture loss, and one slow server.
fn varied(seconds: f64) -> Network {
    let mut network = Network { never_repeats: true, split_share: 0.2, ..network(seconds, 108) };
    network.tap.loss = Loss::Bursts(0.005, 20.0);
    network.nodes[2].capacity =
        Some(Capacity { rate: 150.0, longest_wait: 8.0, kind: Kind::Host, period: 1.0, grain: 1 });
    network
}

/// Transactions that are spread evenly over the connections.
fn fan_in(connections: usize, transactions: usize, sink: &mut Sink) {
    let mut recording = Recording::new();
    let links: Vec<_> = (0..connections)
        .map(|n| {
            recording.connect(
                Transport::Tcp,
                &format!("10.1.{}.{}:40000", n / 250, 1 + n % 250),
                "10.0.0.1:3868",
            )
        })
        .collect();
    for n in 0..transactions {
        let (client, time) = (n * 7919 % connections, 1.0 + n as f64 / 10_000.0);
        let request =
            Message::request(316, 16_777_251, n as u32, &format!("mme{client}.example.org"))
                .with(support::avps::features(1));
        recording.send(links[client], true, time, &request.encode());
        recording.send(
            links[client],
            false,
            time,
            &request.answer("hss1.example.net", 2001).with(support::avps::features(1)).encode(),
        );
        recording.packets.drain(..).for_each(&mut *sink);
    }
}

/// Nineteen packets of other TCP traffic before each packet of the network's.
fn mostly_other(sink: &mut Sink) {
    let (mut other, mut random) = (Recording::new(), fastrand::Rng::with_seed(1));
    let links: Vec<_> = (0..200)
        .map(|n| other.join(Transport::Tcp, &format!("10.2.0.1:{}", 30_000 + n), "10.2.0.2:8443"))
        .collect();
    let mut bytes = [0; 400];
    repeating(20.0).stream(|packet| {
        for _ in 0..19 {
            random.fill(&mut bytes);
            other.send(links[random.usize(..links.len())], random.bool(), packet.time, &bytes);
        }
        other.packets.drain(..).chain([packet]).for_each(&mut *sink);
    });
}

fn command(program: &str, before: &str, path: &Path, after: &str) -> Command {
    let mut command = Command::new(program);
    command.args(before.split_whitespace()).arg(path).args(after.split_whitespace());
    command.stdout(Stdio::null()).stderr(Stdio::null());
    command
}

/// The best wall time of each command, in seconds. They take turns, so that they share any noise.
fn race<const N: usize>(rounds: usize, mut commands: [Command; N]) -> [f64; N] {
    let mut best = [f64::INFINITY; N];
    for _ in 0..rounds {
        for (command, best) in commands.iter_mut().zip(&mut best) {
            let start = Instant::now();
            let status = command.status().unwrap_or_else(|error| panic!("{command:?}: {error}"));
            assert!(matches!(status.code(), Some(0 | 1)), "{command:?}: {status}");
            *best = best.min(start.elapsed().as_secs_f64());
        }
    }
    best
}

fn peak_mebibytes(path: &Path) -> f64 {
    let output =
        Command::new("time").args(["-f", "%M", DIASCOPE, "check"]).arg(path).output().unwrap();
    String::from_utf8_lossy(&output.stderr).lines().last().unwrap().parse::<f64>().unwrap() / 1024.0
}

fn row(job: &str, ours: f64, other: &str, theirs: f64) {
    println!("| {job} | {ours:.3} s | {other} | {theirs:.3} s | {:.3} |", ours / theirs);
}

fn check(path: &Path) -> Command {
    command(DIASCOPE, "check", path, "")
}

fn copy(path: &Path) -> Command {
    command("tcpdump", "-r", path, "-w /dev/null")
}

fn heading(title: &str) {
    println!("\n{title}\n\n| Job | diascope | Against | Its time | Ratio |\n|---|---|---|---|---|");
}

/// The main jobs on one capture. `small` is a tenth as long.
fn measure(name: &str, big: &Path, small: &Path) {
    let (messages, megabytes) =
        (diascope::check([big]).unwrap().messages, big.metadata().unwrap().len() / 1_000_000);
    heading(&format!("{name}: {messages} messages in {megabytes} MB"));
    let (report, stats) = (
        command(DIASCOPE, "report", big, ""),
        command(DIASCOPE, "stats", big, "--by link,command"),
    );
    let [checking, reporting, counting, copying] = race(5, [check(big), report, stats, copy(big)]);
    row("`check`", checking, "tcpdump", copying);
    row("`report`", reporting, "tcpdump", copying);
    row("`stats --by link,command`", counting, "`check`", checking);

    // tshark takes minutes over the whole capture.
    let [ours] = race(5, [command(DIASCOPE, "messages -r", small, FIELDS)]);
    let [theirs] = race(1, [command("tshark", "-r", small, FIELDS)]);
    row("`messages -Y … -e …`, on a tenth", ours, "tshark", theirs);

    let (whole, tenth) = (peak_mebibytes(big), peak_mebibytes(small));
    println!(
        "\nPeak memory of `check`: {whole:.1} MiB, or {:.2} times that on a tenth",
        whole / tenth
    );
}

fn main() {
    let given: Vec<PathBuf> = std::env::args()
        .skip(1)
        .filter(|argument| !argument.starts_with("--"))
        .map(PathBuf::from)
        .collect();
    if !given.is_empty() {
        let (pairs, odd) = given.as_chunks();
        assert!(odd.is_empty(), "give each capture with another that is a tenth as long");
        return pairs
            .iter()
            .for_each(|[big, small]| measure(&big.display().to_string(), big, small));
    }
    let folder = tempfile::tempdir().unwrap();
    let made = |name: &str, fill: &dyn Fn(&mut Sink)| {
        let path = folder.path().join(name);
        write(&path, fill);
        path
    };
    for (name, network) in
        [("Varied traffic", varied as fn(f64) -> Network), ("Traffic that repeats", repeating)]
    {
        let big = made("big.pcap", &|sink| _ = network(400.0).stream(sink));
        measure(name, &big, &made("small.pcap", &|sink| _ = network(40.0).stream(sink)));
    }

    heading("Other inputs");
    let (small, zipped) = (folder.path().join("small.pcap"), folder.path().join("small.pcap.gz"));
    assert!(
        command("gzip", "-c", &small, "")
            .stdout(File::create(&zipped).unwrap())
            .status()
            .unwrap()
            .success()
    );
    let [ours, theirs] = race(5, [check(&zipped), command("gzip", "-dc", &zipped, "")]);
    row("`check`, on a tenth, gzipped", ours, "`gzip -dc`", theirs);

    let [many, few] = race(
        5,
        [5_000, 50].map(|connections| {
            check(&made(&format!("{connections}.pcap"), &|sink| fan_in(connections, 500_000, sink)))
        }),
    );
    row("`check`, a million messages on 5,000 connections", many, "50 connections", few);

    let mixed = made("mixed.pcap", &mostly_other);
    let [ours, theirs] = race(5, [check(&mixed), copy(&mixed)]);
    row("`check`, 95 % other traffic", ours, "tcpdump", theirs);

    let sample = Path::new(env!("CARGO_MANIFEST_DIR")).join("samples/deaf-client.pcap.gz");
    let [sample] = race(20, [command(DIASCOPE, "report", &sample, "")]);
    println!("\nA report on a sample: {:.0} ms", sample * 1e3);
}
