use std::collections::HashSet;

use super::policy::NAMED;
use super::*;
use crate::diameter::dictionary::Dictionary;
use crate::diameter::overload::Dialect;
use crate::diameter::{Message, dictionary};
use crate::support::avps::{HOST, features, host_load, report};
use crate::support::message::{self, Avp, bytes, group, text, uint32};

const IMSI: &str = "262011234567890";
const MSISDN: &str = "4917012345678";

fn anonymiser(key: &str, hides_nodes: bool) -> Anonymiser {
    Anonymiser::new(Pseudonyms::new(key.as_bytes(), hides_nodes), &Dialect::default())
}

fn request(avps: impl IntoIterator<Item = Avp>) -> Vec<u8> {
    message::Message::request(316, 16777251, 7, "mme1.example.org").with_all(avps).encode()
}

fn anonymised(anonymiser: &mut Anonymiser, original: &[u8]) -> Vec<u8> {
    anonymiser.message(&Message::parse(original).unwrap())
}

fn data(anonymiser: &mut Anonymiser, avp: Avp) -> Vec<u8> {
    let bytes = anonymised(anonymiser, &request([avp]));
    Message::parse(&bytes).unwrap().avps().last().unwrap().unwrap().data.into()
}

fn as_text(anonymiser: &mut Anonymiser, code: u32, value: &str) -> String {
    String::from_utf8(data(anonymiser, text(code, value))).unwrap()
}

#[test]
fn every_name_in_the_policy_is_an_avp() {
    let dictionary = Dictionary::builtin();
    for name in NAMED.iter().flat_map(|(_, names)| names.split_whitespace()) {
        assert!(dictionary.definitions().any(|avp| avp.name == name && !avp.secret), "{name}");
    }
}

#[test]
fn what_the_analysis_reads_is_kept() {
    let routing = [
        text(293, "HSS1.example.net"),
        text(282, "dra1.example.net"),
        uint32(268, 3004),
        uint32(416, 2),
        uint32(301, 3),
    ];
    let overload = [
        features(0x11),
        report(HOST, 1 << 60, 40, 30),
        host_load("hss1.example.net", 9),
        text(281, "No route to hss1.example.net, try again."),
    ];
    let original = request(routing.into_iter().chain(overload));
    assert_eq!(anonymised(&mut anonymiser("k", false), &original), original);
}

#[test]
fn one_subscriber_has_one_pseudonym_in_every_encoding() {
    let anonymiser = &mut anonymiser("k", false);
    let [imsi, msisdn, address] =
        [IMSI, MSISDN, "10.45.0.102"].map(|value| as_text(anonymiser, 444, value));
    assert!(
        imsi != IMSI
            && imsi.starts_with("26201")
            && imsi.parse::<u64>().is_ok()
            && msisdn != MSISDN
    );
    let realm = "epc.mnc001.mcc262.3gppnetwork.org";
    assert_eq!(
        as_text(anonymiser, 1, &format!("0{IMSI}@nai.{realm}")),
        format!("0{imsi}@nai.{realm}")
    );
    assert_eq!(
        as_text(anonymiser, 444, &format!("sip:+{MSISDN}@10.45.0.102;user=phone")),
        format!("sip:+{msisdn}@{address};user=phone")
    );
    assert!(as_text(anonymiser, 263, &format!("pgw;1;imsi{IMSI}x")).contains(&imsi));
    assert_eq!(
        as_text(anonymiser, 281, &format!("Unknown user {IMSI}.")),
        format!("Unknown user {imsi}.")
    );
    let packed =
        data(anonymiser, bytes(701, &[0x94, 0x71, 0x10, 0x32, 0x54, 0x76, 0xf8]).vendor(10415));
    assert_eq!(dictionary::tbcd(&packed), Some(msisdn));
    assert_eq!(
        data(anonymiser, bytes(8, &[10, 45, 0, 102])),
        address.parse::<std::net::Ipv4Addr>().unwrap().octets()
    );
    let six: std::net::Ipv6Addr = as_text(anonymiser, 444, "2001:db8:0:7::1").parse().unwrap();
    assert_eq!(
        data(anonymiser, bytes(97, &[0, 64, 0x20, 1, 0x0d, 0xb8, 0, 0, 0, 7]))[2..],
        six.octets()[..8]
    );
    assert_ne!(as_text(&mut self::anonymiser("other", false), 1, IMSI), imsi);
}

#[test]
fn no_two_values_share_a_pseudonym_and_none_keeps_its_own() {
    let (anonymiser, mut seen) = (&mut anonymiser("k", true), HashSet::new());
    for (code, value) in (0..300).flat_map(|n| {
        [
            (263, format!("{n}")),
            (1, format!("{n:015}")),
            (264, format!("mme{n}")),
            (8, format!("10.0.0.{}", n % 256)),
        ]
        .into_iter()
        .take(if n < 256 { 4 } else { 3 })
    }) {
        let pseudonym = as_text(anonymiser, code, &value);
        assert!(pseudonym != value && seen.insert(pseudonym), "{value}");
    }
}

#[test]
fn a_nodes_pseudonym_keeps_its_labels_and_ignores_case() {
    let anonymiser = &mut anonymiser("k", true);
    let [host, realm, label] =
        ["HSS1.example.net", "example.net", "hss1"].map(|name| as_text(anonymiser, 649, name));
    assert_eq!(host.to_lowercase(), format!("{label}.{realm}"));
    assert!(
        !realm.contains("example")
            && label.starts_with(anonymiser.pseudonyms.of_node("hs*").trim_end_matches('*'))
    );
    assert_eq!(
        as_text(anonymiser, 292, "aaa://hss1:3868;transport=tcp"),
        format!("aaa://{label}:3868;transport=tcp")
    );
    assert_eq!(as_text(anonymiser, 281, "(hss1) is down"), format!("({label}) is down"));
}

#[test]
fn keys_locations_and_unknown_avps_are_blanked_at_any_depth() {
    let secret = b"\x5a\x5b\x5c\x5d\x5e\x5f\x60\x61";
    let hidden = [
        bytes(1450, secret).vendor(10415),
        bytes(22, secret).vendor(10415),
        bytes(264, secret).vendor(9),
        bytes(99_999, secret),
        bytes(25, secret),
        bytes(268, &secret.repeat(2)),
        bytes(11, secret),
    ];
    let unknown_group = group(88_888, [bytes(624, secret), bytes(264, secret)]);
    let original = request(hidden.clone().into_iter().chain([group(279, hidden), unknown_group]));
    let bytes = anonymised(&mut anonymiser("k", false), &original);
    assert!(bytes.len() == original.len() && !bytes.windows(2).any(|pair| pair == &secret[..2]));
    let unknown_group = Message::parse(&bytes).unwrap().avps().last().unwrap().unwrap();
    assert_eq!(
        unknown_group.members().map(|member| member.unwrap().code).collect::<Vec<_>>(),
        [624, 264]
    );
}

#[test]
fn a_wrong_length_or_a_cut_lets_nothing_through_and_still_shows() {
    let original = request([
        text(263, &format!("a;{IMSI}")),
        text(293, "hss"),
        text(1, IMSI),
        uint32(277, 1),
        text(444, IMSI),
    ]);
    let lengths: Vec<_> =
        Message::parse(&original).unwrap().avps().map(|avp| avp.unwrap().offset + 7).collect();
    let changed = lengths.iter().flat_map(|&at| (0..120).map(move |length| (at, length))).map(
        |(at, length)| {
            let mut damaged = original.clone();
            damaged[at] = length;
            damaged
        },
    );
    let anonymiser = &mut anonymiser("k", false);
    for damaged in changed.chain((20..original.len()).map(|length| original[..length].to_vec())) {
        let bytes = anonymised(anonymiser, &damaged);
        assert!(
            !IMSI.as_bytes()[5..]
                .windows(6)
                .any(|part| memchr::memmem::find(&bytes, part).is_some()),
            "{damaged:?}"
        );
        let is_sound = |bytes| Message::parse(bytes).unwrap().avps().all(|avp| avp.is_ok());
        assert_eq!(is_sound(&bytes), is_sound(&damaged), "{damaged:?}");
    }
}
