use proptest::prelude::*;

use super::*;
use crate::capture::{FrameId, FrameTime};
use crate::diameter::Message;
use crate::diameter::dictionary::THREE_GPP;
use crate::extract::{CapturedMessage, MessageId};
use crate::net::{EndpointId, Transport};
use crate::support::message::{self, bytes, group, text, uint32, uint64};
use crate::time::{Time, Timestamp};

fn when(frame: u64, millis: i64) -> FrameTime {
    let clock = Time::millis(millis);
    FrameTime {
        frame: FrameId::new(0, frame),
        timestamp: Timestamp(1_772_359_200_000_000_000) + clock,
        clock,
    }
}

fn answer() -> Vec<u8> {
    let report = |kind, sequence| group(623, [uint64(624, sequence), uint32(626, kind)]);
    let avps = [
        report(0, u64::MAX),
        report(2, 7),
        group(621, []),
        group(650, [text(649, "hss1.example.net\0")]),
        bytes(257, &[0, 1, 192, 0, 2, 9]),
        bytes(55, &[0xce, 0xf6, 0x99, 0x9e]),
        bytes(278, &[1, 2]),
        text(1, "001010123456789"),
        group(1400, [bytes(701, &[0x51, 0x55]).vendor(THREE_GPP)]).vendor(THREE_GPP),
        uint32(627, 1).vendor(THREE_GPP),
    ];
    let request = message::Message::request(316, 16777251, 0x2a, "mme1.example.org");
    request.answer("hss1.example.net", 3004).with_all(avps).encode()
}

fn verdict(filter: &str) -> Result<bool, FilterError> {
    let (bytes, dictionary) = (answer(), Dictionary::builtin());
    let captured = CapturedMessage {
        matched: None,
        is_anonymised: false,
        original: None,
        id: MessageId(1),
        when: when(12, 1500),
        earlier_frames: &[],
        sender: EndpointId(1),
        transport: Transport::Sctp,
        source: "192.0.2.9:3868".parse().unwrap(),
        destination: "198.51.100.1:40001".parse().unwrap(),
        message: Message::parse(&bytes).unwrap(),
    };
    let (node, message) = ("hss1.example.net".into(), String::new());
    let context = Context {
        nodes: Some(["hss1.example.net", "dra1.example.net"]),
        request: Some(when(9, 1250)),
        marks: &[FindingMark {
            rule: "olr-incomplete",
            severity: "error",
            node,
            message,
            avp: None,
            at_fault: true,
        }],
        ..Context::new(&captured, &dictionary)
    };
    Ok(Filter::parse(filter, &dictionary)?.matches(&context))
}

/// Each line is a filter that selects the message, then after ` / ` a near one that does not.
#[track_caller]
fn check(pairs: &str) {
    for line in pairs.trim().lines() {
        let (selects, passes) = line.split_once(" / ").unwrap();
        assert_eq!(verdict(selects), Ok(true), "{selects}");
        assert_eq!(verdict(passes), Ok(false), "{passes}");
    }
}

#[test]
fn header_and_packet_fields() {
    check(
        r#"
        diameter.cmd.code == 316 / diameter.cmd.code == 0316
        diameter.applicationId eq 16777251 / diameter.applicationId ne 16777251
        diameter.flags == 0x60 / diameter.flags.T == 1
        diameter.flags.request / diameter.flags.request == True
        diameter.hopbyhopid == 0x2a / diameter.endtoendid > 0b101010
        frame.number >= 12 / frame.number lt 12
        frame.time_relative == 1.5 / frame.time_relative > 1.5
        frame.time_epoch < 1772359201.500000001 / frame.time_epoch < 1772359201.5
        frame.time > "2026-03-01 10:00:01" / frame.time > "2026-03-01T10:00:01-01:00"
        diameter.resp_time == .25 / diameter.answer_in
        diameter.answer_to == 9 / diameter.answer_to == frame.number
        ip.src == 192.0.2.0/24 / ip.dst == 192.0.2.0/24
        ip.addr == 0.0.0.0/0 / ipv6.addr == ::/0
        sctp.port == 40001 && sctp.srcport == 3868 / tcp.port == 3868
        sctp and ip and diameter / tcp or ipv6
        "#,
    );
}

#[test]
fn avps_at_any_depth_by_their_type() {
    check(
        r#"
        diameter.OC-Sequence-Number == 18446744073709551615 / diameter.OC-Sequence-Number == 8
        diameter.oc-olr / diameter.OC-Reduction-Percentage
        diameter.OC-Supported-Features / diameter.OC-Feature-Vector
        diameter.SourceID == "hss1.example.net" / diameter.SourceID == "HSS1.example.net"
        diameter.SourceID == diameter.Origin-Host / diameter.SourceID != diameter.Origin-Host
        diameter.Host-IP-Address.IPv4 == 192.0.2.9 / diameter.Host-IP-Address.IPv6
        diameter.Host-IP-Address == 192.0.2.8/31 / diameter.Host-IP-Address == 192.0.2.8
        diameter.Host-IP-Address == 00:01:c0:00:02:09 / diameter.MSISDN == 5156
        diameter.Event-Timestamp == "Jan 12, 2010 06:47:58.000000000 UTC" / diameter.Event-Timestamp > "2011-01-01"
        diameter.Origin-State-Id / diameter.Origin-State-Id != 1
        diameter.avp.code == 701 and diameter.avp.vendorId == 10415 / diameter.avp.unknown
        e212.imsi == "001010123456789" / e164.msisdn != "1555"
        "#,
    );
}

#[test]
fn enumerations_by_name() {
    check(
        r#"
        diameter.OC-Report-Type == PEER_REPORT / diameter.OC-Report-Type == "REALM_REPORT"
        diameter.Result-Code == "DIAMETER_TOO_BUSY" / diameter.Result-Code == SUCCESS
        diameter.cmd.code == "3GPP-Update-Location" / diameter.cmd.code == "Credit-Control"
        diameter.applicationId in {"3GPP S6a/S6d", Gx} / diameter.applicationId == Gx
        "#,
    );
}

#[test]
fn repeated_and_absent_fields() {
    check(
        r#"
        diameter.OC-Report-Type != 1 / diameter.OC-Report-Type != 2
        diameter.OC-Report-Type !== 2 / diameter.OC-Report-Type === 2
        all diameter.OC-Sequence-Number > 6 / all diameter.OC-Sequence-Number > 7
        !(diameter.DRMP == 1) / diameter.DRMP != 1
        diameter.OC-Report-Type not in {1, 3} / diameter.OC-Report-Type not in {1, 2}
        count(diameter.OC-OLR) == 2 / count(diameter.DRMP) > 0
        "#,
    );
}

#[test]
fn operators_and_functions() {
    check(
        r#"
        diameter.Origin-Host contains "example" / diameter.Origin-Host contains "EXAMPLE"
        diameter.Origin-Host contains diameter.Origin-Realm / diameter.Origin-Realm contains diameter.Origin-Host
        diameter.Origin-Host matches "^HSS\\d\.ex" / diameter.Origin-Host ~ r"(?-i)^HSS\d"
        diameter contains "\x51\125" / diameter contains 51:56
        diameter.Result-Code in {2001 3000..3999} / diameter.Result-Code in {3005..3999, 1}
        diameter.flags & 0x20 / diameter.flags & 0x80
        diameter.flags & 0xf0 == 0x60 / diameter.flags bitwise_and 0xf0 == 0x20
        diameter.User-Name[0:5] == "00101" / diameter.User-Name[14:2]
        diameter.User-Name[-2:] == "89" && diameter.MSISDN[0-1] == 51:55 / diameter.MSISDN[1] == 51
        upper(diameter.Origin-Realm) == EXAMPLE.NET / len(diameter.User-Name) != 15
        string(diameter.Result-Code) matches "^3" / string(ip.src) contains "198"
        sctp or tcp and ipv6 / (sctp or tcp) and ipv6
        not tcp and sctp / not (tcp || sctp)
        sctp xor tcp / sctp ^^ ip
        "#,
    );
    assert_eq!(verdict(" "), Ok(true));
}

#[test]
fn our_own_fields() {
    check(
        r#"
        node == "dra1.example.net" / node.src == "dra1.example.net"
        node.dst contains "dra" / node.dst == node.src
        finding == "olr-incomplete" / finding.severity == "note"
        finding.node == hss1.example.net / not finding
        command == "ULA" / command == "ULR"
        "#,
    );
}

#[test]
fn a_filter_says_what_it_needs() {
    let needs = |filter| Filter::parse(filter, &Dictionary::builtin()).unwrap().needs();
    assert_eq!(needs("diameter.OC-OLR && frame.number > 1"), Needs::NOTHING);
    assert_eq!(needs("diameter.SourceID == node.src"), Needs::ANALYSIS);
    assert_eq!(
        needs("diameter.resp_time > 1 or !diameter.answer_in"),
        Needs::REQUEST | Needs::ANSWER
    );
}

#[test]
fn a_mistake_gets_a_caret_and_the_nearest_name() {
    let expected = "`diameter.Orign-Host` is not a field; did you mean `diameter.Origin-Host`?
  node == \"é\" && diameter.Orign-Host
                 ^^^^^^^^^^^^^^^^^^^";
    assert_eq!(verdict("node == \"é\" && diameter.Orign-Host").unwrap_err().to_string(), expected);
}

#[test]
fn each_kind_of_mistake_is_named_and_placed() {
    let cases = [
        ("Session-Id", "Session-Id", "`diameter.Session-Id`?"),
        ("diameter.cmd.code = 1", "=", "did you mean `==`"),
        ("diameter.cmd.code ==", "", "expected a whole number"),
        ("diameter.CC-Request-Type == INITAL_REQUEST", "INITAL_REQUEST", "`INITIAL_REQUEST`?"),
        ("ip.src == ::1", "::1", "expected an IPv4 address"),
        ("ip.src == 10.0.0.0/33", "10.0.0.0/33", "expected an IPv4 address"),
        ("node == \"a", "\"", "never closed"),
        ("node == a@b", "@", "double quotes"),
        ("node matches \"(\"", "\"(\"", "unclosed group"),
        ("frame.number contains 1", "contains", "only on text"),
        ("frame.number == ip.src", "ip.src", "expected a whole number"),
        ("node & 1", "&", "does not work"),
        ("size(node) > 1", "size", "not a function"),
        ("(tcp", "", "expected `)`"),
        ("tcp)", ")", "closes nothing"),
        ("tcp sctp", "sctp", "expected an operator"),
        ("tcp and", "", "expected a field"),
        ("tcp.port in {1, 2", "", "expected `}`"),
    ];
    for (filter, culprit, message) in cases {
        let error = verdict(filter).unwrap_err();
        assert_eq!(&filter[error.span], culprit, "{filter}");
        assert!(error.message.contains(message), "{filter}: {}", error.message);
    }
}

#[test]
fn depth_is_limited_and_length_is_not() {
    let deep = ["(", "!", "len("].map(|opening| opening.repeat(100_000));
    for filter in deep.into_iter().chain([format!("node{}", "[0]".repeat(100_000))]) {
        assert!(verdict(&filter).unwrap_err().message.contains("nest at most"));
    }
    assert_eq!(verdict(&format!("{}sctp", "tcp.port == 1 or ".repeat(20_000))), Ok(true));
}

proptest! {
    #[test]
    fn any_text_gives_a_verdict_or_an_error_inside_it(
        filter in r#"((node|diameter|ip.src|frame.time|frame.time_epoch|diameter.flags|len\() ?(==|<|in \{|&|\[|contains|~)? ?[-0-9a-fx:./"\\é\]}), ]{0,8}( or )?){1,3}"#
    ) {
        if let Err(error) = verdict(&filter) {
            prop_assert!(filter.get(error.span.clone()).is_some() && error.to_string().contains('^'));
        }
    }
}
