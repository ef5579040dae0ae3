//! `live` on real interfaces. Each test runs again in a network namespace of its own.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::path::Path;
use std::process::{Command, Stdio};

use socket2::{Domain, Protocol, Socket, Type};

use crate::live::{Live, PROGRAM, assert_same_report, json_of};
use crate::support::avps::{HOST, features, report};
use crate::support::message::{Avp, Message};
use crate::support::scenario::{HSS, MME, S6A};

/// Holds the namespace that the test was started in.
const OUTSIDE: &str = "DIASCOPE_TEST_OUTER_NAMESPACE";

fn succeeds(script: &str) -> bool {
    Command::new("sh").args(["-c", script]).output().is_ok_and(|output| output.status.success())
}

fn in_namespace(test: impl FnOnce(&Path)) {
    let here = std::fs::read_link("/proc/self/ns/net").unwrap_or_default();
    if let Some(outside) = std::env::var_os(OUTSIDE) {
        assert_ne!(here, outside);
        assert!(succeeds("ip link set lo up"));
        return test(tempfile::tempdir().unwrap().path());
    }
    let name = std::thread::current().name().unwrap().to_owned();
    if !succeeds("unshare --net sh -c 'ip link set lo up && tcpdump -i lo -d ip'") {
        let note = format!("{name} was left out: it needs root, ip and tcpdump");
        assert!(std::env::var_os("DIASCOPE_REQUIRE_NETNS").is_none(), "{note}");
        // Unlike eprintln!, this is shown for a test that passes.
        return std::io::stderr().write_all(format!("{note}\n").as_bytes()).unwrap();
    }
    let mut command = Command::new("timeout");
    command.args(["240", "unshare", "--net"]).arg(std::env::current_exe().unwrap());
    let output = command.args(["--exact", &name]).env(OUTSIDE, here).output().unwrap();
    let said = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success() && said.contains("1 passed"), "{said}");
}

/// A client and a server on loopback.
struct Peers {
    sockets: [TcpStream; 2],
    sent: u32,
}

impl Peers {
    fn connect(address: &str) -> Peers {
        let listener = TcpListener::bind(address).unwrap();
        let client = TcpStream::connect(address).unwrap();
        let mut peers = Peers { sockets: [client, listener.accept().unwrap().0], sent: 0 };
        let hello = Message::request(257, 0, 0, MME);
        peers.pass([&hello, &hello.answer(HSS, 2001)]);
        peers
    }

    fn pass(&mut self, messages: [&Message; 2]) {
        for (sender, message) in messages.into_iter().enumerate() {
            let mut bytes = message.encode();
            self.sockets[sender].write_all(&bytes).unwrap();
            self.sockets[1 - sender].read_exact(&mut bytes).unwrap();
        }
    }

    fn ask(&mut self, olr: Option<Avp>) {
        self.sent += 1;
        let request = Message::request(316, S6A, self.sent, MME).with(features(1));
        self.pass([&request, &request.answer(HSS, 2001).with(features(1)).with_all(olr)]);
    }
}

#[test]
fn loopback_and_any_give_events_at_once_and_the_report_of_the_saved_file() {
    in_namespace(|folder| {
        for (interface, address) in [("lo", "127.0.0.1:3868"), ("any", "127.0.0.2:3868")] {
            let mut live = Live::start(folder, &["-i", interface, "-w", "saved.pcapng"]);
            let mut peers = Peers::connect(address);
            peers.ask(Some(report(HOST, 1, 40, 2)));
            peers.ask(Some(report(HOST, 1, 50, 2)));
            assert_eq!(live.wait_for("ocs-created")["reduction"], 40);
            assert_eq!(live.wait_for("finding")["rule"], "sequence-not-advanced");
            live.wait_for("ocs-expired");
            peers.ask(None);
            live.signal("INT");
            let (summary, _) = live.ends_with(0);
            assert_eq!(summary["capture"]["messages"], 8);
            assert_same_report(&summary, folder, "saved.pcapng");
        }
    });
}

fn send_sctp(to: &str) {
    let to: SocketAddr = to.parse().unwrap();
    let (raw, sctp) = (Type::from(libc::SOCK_RAW), Protocol::from(libc::IPPROTO_SCTP));
    let socket = Socket::new(Domain::for_address(to), raw, Some(sctp)).unwrap();
    let header = [&40_000u16.to_be_bytes()[..], &to.port().to_be_bytes(), &[0; 8]].concat();
    socket.send_to(&header, &SocketAddr::new(to.ip(), 0).into()).unwrap();
}

#[test]
fn filters_pass_what_tcpdump_passes() {
    in_namespace(|folder| {
        let filters = [("sctp", 3), ("sctp port 3868", 2), ("ip6 and port 3868 or 80", 2)];
        for (interface, (filter, count)) in
            ["lo", "any"].into_iter().flat_map(|name| filters.map(|filter| (name, filter)))
        {
            let mut live = Live::start(folder, &["-i", interface, "-f", filter]);
            let mut tcpdump = Command::new("timeout");
            tcpdump.args([
                "60",
                "tcpdump",
                "-i",
                interface,
                "-c",
                &count.to_string(),
                "-w",
                "-",
                filter,
            ]);
            let mut tcpdump =
                tcpdump.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
            let mut said = BufReader::new(tcpdump.stderr.take().unwrap()).lines();
            assert!(said.any(|line| line.unwrap().contains("listening on")));
            assert!(TcpStream::connect("127.0.0.1:9").is_err());
            ["127.0.0.1:3868", "[::1]:3868", "127.0.0.1:80"].into_iter().for_each(send_sctp);
            std::fs::write(folder.join("theirs"), tcpdump.wait_with_output().unwrap().stdout)
                .unwrap();
            live.signal("TERM");
            let theirs = json_of(folder, "report", "theirs");
            for report in [live.ends_with(0).0, theirs] {
                assert_eq!(report["capture"]["packets"], count, "{interface}: {filter}");
            }
        }
    });
}

#[test]
fn kernel_drops_are_shown_and_blamed_on_nobody() {
    in_namespace(|folder| {
        let mut live = Live::start(folder, &["-i", "lo", "--buffer", "1"]);
        let mut peers = Peers::connect("127.0.0.1:3868");
        live.wait_for("peer-up");
        live.signal("STOP");
        (0..10_000).for_each(|_| peers.ask(None));
        live.signal("CONT");
        live.wait_for("packets-dropped");
        (0..10).for_each(|_| peers.ask(None));
        live.signal("INT");
        let (summary, _) = live.ends_with(0);
        assert!(summary["quality"][0]["message"].as_str().unwrap().contains("kernel dropped"));
        assert!(live.events.iter().all(|line| line["event"] != "finding"), "{:#?}", live.events);
    });
}

#[test]
fn an_interface_that_goes_away_is_reported_with_the_summary() {
    in_namespace(|folder| {
        assert!(succeeds("ip link add name near type veth peer name far && ip link set near up"));
        let listing = Command::new(PROGRAM).arg("live").output().unwrap().stdout;
        assert!(String::from_utf8_lossy(&listing).lines().any(|line| line.starts_with("near ")));
        let mut live = Live::start(folder, &["-i", "near", "-w", "saved.pcapng"]);
        assert!(succeeds("ip link delete near"));
        let (summary, said) = live.ends_with(2);
        assert!(said.contains("near: the interface went away"), "{said}");
        assert_same_report(&summary, folder, "saved.pcapng");
    });
}

#[test]
fn a_tap_that_cannot_start_says_why_in_one_line() {
    in_namespace(|folder| {
        for (script, complaint) in [
            ("setpriv --bounding-set=-net_raw --inh-caps=-net_raw $0 live -i lo", "sudo setcap"),
            ("$0 live -i absent0", "no such interface"),
            ("$0 live -i lo -f 'port and'", "syntax error"),
        ] {
            let script = format!("{script} --duration 5 -w saved.pcapng");
            let output = Command::new("sh")
                .current_dir(folder)
                .args(["-c", &script, PROGRAM])
                .output()
                .unwrap();
            let said = String::from_utf8_lossy(&output.stderr);
            assert!(said.contains(complaint) && said.lines().count() == 1, "{said}");
            assert!(output.status.code() == Some(2) && !folder.join("saved.pcapng").exists());
        }
    });
}
