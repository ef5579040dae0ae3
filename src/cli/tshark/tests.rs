use clap::CommandFactory;

use super::*;
use crate::cli::Cli;

/// `~` stands for a space inside an argument.
fn ours(line: &str) -> String {
    let arguments: Vec<OsString> =
        line.split(' ').map(|word| word.replace('~', " ").into()).collect();
    match translate(&Cli::command(), None, &arguments) {
        Ok(runs) => {
            let spell = |run: Invocation| run.join(" ".as_ref()).into_string().unwrap();
            runs.into_iter().map(spell).collect::<Vec<_>>().join("; ")
        }
        Err(failure) => format!("{failure:?}"),
    }
}

#[test]
fn each_form_becomes_our_own() {
    let cases = [
        ("-r a.pcap", "report -r a.pcap"),
        (
            "-r a.pcap b.pcap --format json -o a.b:c",
            "report -r a.pcap b.pcap --format json -o a.b:c",
        ),
        ("-r a.pcap -o tls.keylog_file:k --color", "report -r a.pcap --keylog k"),
        ("-nlr a.pcap --from 5", "report -r a.pcap --from 5"),
        ("-2nr a.pcap -R tcp -Ydiameter", "messages --filter=(tcp) and (diameter) -r a.pcap"),
        ("-r a.pcap ip.addr == 10.0.0.0/8", "messages --filter=ip.addr == 10.0.0.0/8 -r a.pcap"),
        ("-r a.pcap -d tcp.port==3869,diameter -VO diameter", "messages -r a.pcap -V"),
        (
            "-r a.pcap -o tls.keylog_file:k -Tfields -e ip.src",
            "messages -r a.pcap --keylog k -T fields -e ip.src",
        ),
        ("-qr a.pcap -z diameter,srt", "stats --all --by diameter.cmd.code -r a.pcap"),
        (
            "-r a.pcap -z conv,tcp,ip",
            "stats --all --by link,connection --filter=(tcp) and (ip) -r a.pcap",
        ),
        (
            "-r a.pcap -z io,stat,5,result~in~{1,2},MAX(diameter.resp_time)tcp",
            "stats --sort requests --interval=5 --filter=result in {1,2} -r a.pcap; \
            stats --sort max --interval=5 --filter=tcp -r a.pcap",
        ),
        ("-r a.pcap -Y tcp -t ad -z expert,warn", "check --fail-on never -r a.pcap"),
        ("-ni eth0 -a duration:5 -f port~3868", "live -i eth0 --duration=5 -f port 3868"),
    ];
    for (theirs, expected) in cases {
        assert_eq!(ours(theirs), expected);
    }
}

#[test]
fn what_cannot_be_done_says_what_can() {
    assert!(ours("-r a.pcap -z sip,stat").contains("diameter,srt"));
    assert!(ours("-i eth0 -Y diameter").contains("tcpdump -U"));
    assert!(ours("-r - -z expert -z diameter,srt").contains("one at a time"));
}
