//! Checks on captures that are not ours to ship, in the folder that `DIASCOPE_KNOWN` names. They
//! need tshark too, and `.ci/run` runs them.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use crate::program::run;

const WITH_FINDINGS: [&str; 3] = ["scenarios", "stacks", "deployments"];
const WITH_INCIDENTS: [&str; 3] = ["public", "incidents", "reported"];

/// What tshark shows of subscribers, in Diameter or in any protocol beside it.
const IDENTITY_FIELDS: &str = "
    e212.imsi e164.msisdn diameter.User-Name diameter.Session-Id diameter.Subscription-Id-Data
    diameter.Public-Identity diameter.Calling-Party-Address diameter.Called-Party-Address
    diameter.Calling-Station-Id diameter.3GPP-IMSI diameter.IMEI diameter.3GPP-IMEISV diameter.MSISDN
    diameter.User-Equipment-Info-Value diameter.Framed-IP-Address.IPv4 diameter.Framed-IPv6-Prefix
    diameter.Served-Party-IP-Address.IPv4 diameter.PDP-Address.IPv4 diameter.Mobile-Node-Identifier
    diameter.3GPP-User-Location-Info diameter.KASME diameter.XRES diameter.AUTN diameter.RAND
    diameter.Confidentiality-Key diameter.Integrity-Key diameter.3GPP-SIP-Authenticate
    diameter.3GPP-SIP-Authorization sip.from.user sip.to.user";

const NODE_FIELDS: &str = "
    ip.addr diameter.Origin-Host diameter.Origin-Realm diameter.Destination-Host diameter.Destination-Realm
    diameter.Proxy-Host diameter.Redirect-Host diameter.Route-Record diameter.Origin-State-Id";

fn captures(folders: &[&str]) -> Vec<PathBuf> {
    let known =
        PathBuf::from(std::env::var_os("DIASCOPE_KNOWN").expect("DIASCOPE_KNOWN names a folder"));
    let files =
        folders.iter().flat_map(|folder| known.join("captures").join(folder).read_dir().unwrap());
    let mut captures: Vec<_> = files
        .map(|file| file.unwrap().path())
        .filter(|path| {
            path.is_dir()
                || [".pcap", ".erf", ".xml", ".hex"]
                    .iter()
                    .any(|kind| path.to_str().unwrap().contains(kind))
        })
        .collect();
    assert!(!captures.is_empty());
    captures.sort();
    captures
}

/// Runs `check` on each capture with a place to write to, and fails on any complaint.
fn on_each(folders: &[&str], check: impl Fn(&str, &str) -> Vec<String>) {
    let folder = tempfile::tempdir().unwrap();
    let (saved, mut complaints) = (folder.path().join("saved.pcapng"), 0);
    for capture in captures(folders) {
        let [capture, saved] = [&capture, &saved].map(|path| path.to_str().unwrap());
        complaints += check(capture, saved)
            .iter()
            .inspect(|complaint| println!("{capture}: {complaint}"))
            .count();
    }
    assert_eq!(complaints, 0);
}

fn entries(document: &Value, list: &str, keys: &[&str]) -> BTreeSet<String> {
    let entry = |entry: &Value| {
        keys.iter().map(|&key| entry[key].to_string()).collect::<Vec<_>>().join(" ")
    };
    document[list].as_array().unwrap().iter().map(entry).collect()
}

fn differences(before: &BTreeSet<String>, after: &BTreeSet<String>) -> Vec<String> {
    let lost = before.difference(after).map(|entry| format!("lost {entry}"));
    lost.chain(after.difference(before).map(|entry| format!("gained {entry}"))).collect()
}

#[test]
#[ignore = "needs DIASCOPE_KNOWN"]
fn every_finding_comes_back_from_its_evidence() {
    on_each(&WITH_FINDINGS, |input, saved| {
        let whole = run(&["check", "--format", "json", "-w", saved, input]).json();
        let part = run(&["check", "--format", "json", saved]).json();
        let [whole, mut part] = [whole, part]
            .map(|check| entries(&check, "findings", &["severity", "rule", "node", "confidence"]));
        part.retain(|finding| whole.contains(finding) || !finding.starts_with("\"note"));
        println!(
            "{}: {} findings in {} bytes",
            input,
            whole.len(),
            Path::new(saved).metadata().unwrap().len()
        );
        differences(&whole, &part)
    });
}

/// A multihomed node with no name goes by whichever of its addresses a capture shows first.
fn label_alike(report: &mut Value, original: &Value) {
    let nodes = original["nodes"].as_array().unwrap();
    for finding in report["findings"].as_array_mut().unwrap() {
        let label = finding["node"].clone();
        let has =
            |node: &Value, address: &Value| node["addresses"].as_array().unwrap().contains(address);
        let owner = nodes.iter().find(|node| has(node, &label) && has(node, &node["name"]));
        if let Some(owner) = owner.filter(|_| nodes.iter().all(|node| node["name"] != label)) {
            finding["node"] = owner["name"].clone();
        }
    }
}

#[test]
#[ignore = "needs DIASCOPE_KNOWN"]
fn an_anonymised_capture_has_the_same_findings_and_incidents() {
    on_each(&[WITH_FINDINGS, WITH_INCIDENTS].concat(), |input, saved| {
        assert_eq!(run(&["messages", "--anonymise", "-w", saved, input]).code, 0);
        let [before, mut after] =
            [input, saved].map(|capture| run(&["report", "--format", "json", capture]).json());
        label_alike(&mut after, &before);
        let [before, after] = [before, after].map(|report| {
            let mut all = entries(&report, "findings", &["rule", "node", "confidence"]);
            all.extend(entries(&report, "incidents", &["kind", "node", "peer"]));
            all.insert(format!("{} messages", report["capture"]["messages"]));
            all
        });
        println!("{input}: {} entries", before.len());
        differences(&before, &after)
    });
}

/// The values that tshark shows for each of these lists of fields.
fn tshark<const N: usize>(capture: &str, lists: [&str; N]) -> [BTreeSet<String>; N] {
    let fields = lists
        .iter()
        .enumerate()
        .flat_map(|(list, fields)| fields.split_whitespace().map(move |field| (list, field)));
    let mut command = Command::new("tshark");
    command.args(["-n", "-r", capture, "-T", "fields", "-E", "aggregator=|"]);
    let output =
        command.args(fields.clone().flat_map(|(_, field)| ["-e", field])).output().unwrap();
    let (text, mut values) =
        (String::from_utf8_lossy(&output.stdout), [const { BTreeSet::new() }; N]);
    assert!(!text.is_empty(), "{}", String::from_utf8_lossy(&output.stderr));
    for ((list, _), cell) in text.lines().flat_map(|line| fields.clone().zip(line.split('\t'))) {
        values[list].extend(cell.split('|').filter(|value| !value.is_empty()).map(Into::into));
    }
    values
}

/// An identity as text, bytes and TBCD, and the same for each long number in it.
fn encodings(identity: &str) -> Vec<Vec<u8>> {
    let numbers = identity.split(|c: char| !c.is_ascii_digit()).filter(|number| number.len() >= 8);
    let tbcd = |number: &str| {
        number
            .as_bytes()
            .as_chunks()
            .0
            .iter()
            .map(|[low, high]| (high & 15) << 4 | low & 15)
            .collect()
    };
    let mut all: Vec<Vec<u8>> =
        numbers.flat_map(|number| [number.into(), tbcd(number)]).chain([identity.into()]).collect();
    all.extend(hex::decode(identity));
    // Shorter or duller ones are found in any file.
    all.retain(|bytes| bytes.len() >= 5 && bytes.iter().collect::<BTreeSet<_>>().len() >= 3);
    all
}

#[test]
#[ignore = "needs DIASCOPE_KNOWN and tshark"]
fn no_identity_that_tshark_shows_survives() {
    on_each(&["public"], |input, saved| {
        let anonymised = |arguments: &[&str]| {
            run(&[arguments, &["--anonymise", input]].concat()).out.into_bytes()
        };
        anonymised(&["messages", "-w", saved]);
        let outputs = [
            ("-w", std::fs::read(saved).unwrap()),
            ("-V", anonymised(&["messages", "-V", "--show-secrets", "--format", "jsonl"])),
            ("flow", anonymised(&["flow"])),
            ("HTML", anonymised(&["report", "--format", "html"])),
        ];
        // A subscriber's address may be a node's too in a laboratory, and a URI may be a node's name.
        // A Session-Id often starts with its node's Origin-State-Id.
        let [mut identities, before] = tshark(input, [IDENTITY_FIELDS, "diameter.endtoendid"]);
        let [shown, after, nodes] =
            tshark(saved, [IDENTITY_FIELDS, "diameter.endtoendid", NODE_FIELDS]);
        identities.retain(|identity| !nodes.iter().any(|node| node.contains(identity)));
        println!("{}: {} identities", input, identities.len());
        let mut complaints = Vec::new();
        for bytes in identities
            .iter()
            .flat_map(|identity| encodings(identity))
            .filter(|bytes| !nodes.iter().any(|node| node.as_bytes() == bytes))
            .collect::<BTreeSet<_>>()
        {
            let holds = |output: &[u8]| memchr::memmem::find(output, &bytes).is_some();
            let holders = outputs.iter().filter(|(_, output)| holds(output));
            complaints
                .extend(holders.map(|(name, _)| format!("{} is in {name}", bytes.escape_ascii())));
        }
        let shown = shown
            .into_iter()
            .filter(|value| identities.contains(value) && value.contains(|c| c != '0' && c != '.'));
        complaints.extend(shown.map(|value| format!("tshark still shows {value}")));

        complaints.extend(
            differences(&before, &after)
                .into_iter()
                .filter(|difference| difference.starts_with("lost")),
        );
        complaints
    });
}

#[test]
#[ignore = "needs DIASCOPE_KNOWN"]
fn no_input_gets_a_sound_node_blamed() {
    on_each(&["inputs"], |input, _| {
        let key_log = Path::new(input).with_file_name("tls.keylog");
        let check =
            run(&["check", "--format", "json", "--keylog", key_log.to_str().unwrap(), input])
                .json();
        assert!(check["capture"]["messages"].as_u64() > Some(0), "{input}");
        entries(&check, "findings", &["rule", "node"]).into_iter().collect()
    });
}
