//! Compares diascope with tcpdump, tshark and gzip, as ratios in one run: `cargo bench --bench compare`.
//!
//! It makes its own input. `-- BIG SMALL` measures two captures of yours instead, the second a
//! tenth as long. It needs tcpdump, tshark, gzip and GNU time.

#[path = "../tests/support/mod.rs"]
mod support;

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use support::message::Message;
use support::network::{Demand, Episode, Kind, Network, Role, Support};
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

/// 40 clients, 4 agents and 8 servers, of which two are overloaded for a third of the time.
fn network(seconds: f64) -> Network {
    let mut network = Network::new(1, seconds);
    let mut add = |role, count, name: &str, realm: &str| -> Vec<_> {
        (1..=count)
            .map(|n| network.add(role, &format!("{name}{n}.{realm}"), Support::Peer))
            .collect()
    };
    let (servers, agents, clients) = (
        add(Role::Server, 8, "hss", "example.net"),
        add(Role::Agent, 4, "dra", "example.net"),
        add(Role::Client, 40, "mme", "example.org"),
    );
    network.connect(&agents, &servers);
    network.connect(&clients, &agents);
    network.links.iter_mut().step_by(2).for_each(|link| link.2 = Transport::Sctp);
    clients
        .iter()
        .for_each(|&client| network.nodes[client].demand = Some(Demand::new(32.0, &servers, 0.5)));
    servers.iter().chain(&agents).for_each(|&node| network.nodes[node].load = Some(40_000));
    for &server in &servers[..2] {
        let starts = (10..seconds as u32).step_by(60).map(f64::from);
        network.nodes[server].episodes =
            starts.map(|start| Episode::new(Kind::Host, start..start + 20.0, &[30, 60])).collect();
    }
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
    network(20.0).stream(|packet| {
        for _ in 0..19 {
            random.fill(&mut bytes);
            other.send(links[random.usize(..links.len())], random.bool(), packet.time, &bytes);
        }
        other.packets.drain(..).chain([packet]).for_each(&mut *sink);
    });
}

/// The network, with a random Load-Value in each load report.
fn restless_loads(sink: &mut Sink) {
    const BEFORE_VALUE: [u8; 14] = [0, 0, 2, 0x8c, 0, 0, 0, 16, 0, 0, 0, 0, 0, 0];
    let (mut random, mut changed) = (fastrand::Rng::with_seed(1), 0);
    network(200.0).stream(|mut packet| {
        let places: Vec<_> = memchr::memmem::find_iter(&packet.bytes, &BEFORE_VALUE).collect();
        for start in places.into_iter().map(|place| place + BEFORE_VALUE.len()) {
            random.fill(packet.bytes.get_mut(start..start + 2).unwrap_or_default());
            changed += 1;
        }
        sink(packet);
    });
    assert!(changed > 100_000, "{changed}");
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

fn main() {
    let folder = tempfile::tempdir().unwrap();
    let made = |name: &str, fill: &dyn Fn(&mut Sink)| {
        let path = folder.path().join(name);
        write(&path, fill);
        path
    };
    let given: Vec<PathBuf> = std::env::args()
        .skip(1)
        .filter(|argument| !argument.starts_with("--"))
        .map(PathBuf::from)
        .collect();
    let [big, small] = given.try_into().unwrap_or_else(|_| {
        [400.0, 40.0].map(|seconds| {
            made(&format!("{seconds}.pcap"), &|sink| _ = network(seconds).stream(sink))
        })
    });
    let check = |path: &Path| command(DIASCOPE, "check", path, "");
    let copy = |path: &Path| command("tcpdump", "-r", path, "-w /dev/null");
    let verdict = diascope::check([&big]).unwrap();
    println!("{} messages in {} MB\n", verdict.messages, big.metadata().unwrap().len() / 1_000_000);
    println!("| Job | diascope | Against | Its time | Ratio |\n|---|---|---|---|---|");

    let [checking, reporting, copying] =
        race(7, [check(&big), command(DIASCOPE, "report", &big, ""), copy(&big)]);
    row("`check`", checking, "tcpdump", copying);
    row("`report`", reporting, "tcpdump", copying);
    let [counting, checking] =
        race(7, [command(DIASCOPE, "stats", &big, "--by link,command"), check(&big)]);
    row("`stats --by link,command`", counting, "`check`", checking);

    // tshark takes minutes over the whole capture.
    let ([ours], [theirs]) = (
        race(5, [command(DIASCOPE, "messages -r", &small, FIELDS)]),
        race(1, [command("tshark", "-r", &small, FIELDS)]),
    );
    row("`messages -Y … -e …`, on a tenth", ours, "tshark", theirs);

    let zipped = folder.path().join("small.pcap.gz");
    assert!(
        command("gzip", "-c", &small, "")
            .stdout(File::create(&zipped).unwrap())
            .status()
            .unwrap()
            .success()
    );
    let [ours, theirs] = race(5, [check(&zipped), command("gzip", "-dc", &zipped, "")]);
    row("`check`, on a tenth, gzipped", ours, "`gzip -dc`", theirs);

    // Opening a connection costs once, so only a difference of two lengths is time per message.
    let sizes = [(5_000, 500_000), (50, 500_000), (5_000, 2_500_000), (50, 2_500_000)];
    let [many, few, many_longer, few_longer] = race(
        11,
        sizes.map(|(connections, transactions)| {
            let name = format!("{connections}-{transactions}.pcap");
            check(&made(&name, &|sink| fan_in(connections, transactions, sink)))
        }),
    );
    row("`check`, a million messages on 5,000 connections", many, "50 connections", few);
    row("Four million more", many_longer - many, "50 connections", few_longer - few);

    let mixed = made("mixed.pcap", &mostly_other);
    let [ours, theirs] = race(5, [check(&mixed), copy(&mixed)]);
    row("`check`, 95 % other traffic", ours, "tcpdump", theirs);

    let restless = made("restless.pcap", &restless_loads);
    let [ours, theirs] = race(5, [check(&restless), copy(&restless)]);
    row("`check`, Load-Values that never repeat", ours, "tcpdump", theirs);

    let [sample] = race(
        20,
        [command(
            DIASCOPE,
            "report",
            &Path::new(env!("CARGO_MANIFEST_DIR")).join("samples/deaf-client.pcap.gz"),
            "",
        )],
    );
    let (whole, tenth) = (peak_mebibytes(&big), peak_mebibytes(&small));
    println!("\nA report on a sample: {:.0} ms", sample * 1e3);
    println!(
        "Peak memory of `check`: {whole:.1} MiB, or {:.2} times that on a tenth",
        whole / tenth
    );
}
