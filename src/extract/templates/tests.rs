use super::digest::Digester;
use super::*;
use crate::support::avps::*;
use crate::support::message::{self, group, text, uint32, uint64};

fn print(scanner: &mut TemplateMatcher, bytes: &[u8]) -> Print {
    scanner.print(&Message::parse(bytes).unwrap(), None)
}

fn request(id: u32) -> message::Message {
    message::Message::request(272, 4, id, "mme1.example.org")
}

#[test]
fn identifiers_sessions_and_subscribers_do_not_make_a_kind() {
    let scanner = &mut TemplateMatcher::new(&Dialect::default());
    let [one, other] = [1, 1000].map(|id| {
        let varying = [263, 1].map(|code| text(code, &id.to_string()));
        let message = request(id).with_all(varying).with(features(1));
        print(scanner, &message.with(uint32(623, id).vendor(10415)).encode())
    });
    assert_eq!(one.kind, other.kind);
    let sessions = [one, other].map(|print| print.particular.session());
    assert!(one.kind != TemplateId::DAMAGED && sessions[0].is_some() && sessions[0] != sessions[1]);
}

#[test]
fn no_code_of_a_dialect_hides_the_session() {
    for name in ["Load", "OC-OLR"] {
        let dialect = Dialect::new("rfc", &[(name, avp::SESSION_ID + 4096)]).unwrap();
        let scanner = &mut TemplateMatcher::new(&dialect);
        let [one, other] =
            ["a", "b"].map(|id| print(scanner, &request(1).with(text(263, id)).encode()));
        assert_ne!(one.particular.session(), other.particular.session());
        assert_eq!(one.kind, other.kind);
    }
}

#[test]
fn an_answers_first_three_usual_load_values_do_not_make_a_kind() {
    let scanner =
        &mut TemplateMatcher { takes_loads: true, ..TemplateMatcher::new(&Dialect::default()) };
    let mut read = |loads: Vec<message::Avp>| {
        let answer = request(1).answer("hss1.example.net", 2001).with_all(loads);
        let Print { kind, particular, .. } = print(scanner, &answer.encode());
        (kind, particular.loads())
    };
    let usual = |values: &[u64]| -> Vec<_> {
        values.iter().map(|&value| host_load("hss1.example.net", value)).collect()
    };
    let (kind, loads) = read(usual(&[1, 2, 0xffff, 4]));
    assert_eq!(loads, (3, 0xffff_0002_0001));
    assert_eq!(read(usual(&[7, 0, 9, 4])), (kind, (3, 0x9_0000_0007)));
    assert_ne!(read(usual(&[1, 2, 0xffff, 5])).0, kind);
    assert_eq!(read(usual(&[1, 0x1_0000, 3])).1, (1, 1));

    let [kind, value, source] = [uint32(651, 0), uint64(652, 5), text(649, "hss1")];
    assert_eq!(read(vec![group(650, [kind.clone(), value.clone()])]).1, (1, 5));
    let unusual = [
        vec![&value, &kind, &source],
        vec![&kind, &value, &value],
        vec![&kind, &value, &source, &value],
    ];
    for members in unusual {
        let first = group(650, members.into_iter().cloned().collect::<Vec<_>>());
        assert_eq!(read([vec![first], usual(&[1])].concat()).1, (0, 0));
    }
}

#[test]
fn loads_leave_the_kind_only_where_they_keep_changing() {
    for (repeats, kinds) in [(1, 8_193), (10, 10_000)] {
        let scanner = &mut TemplateMatcher::new(&Dialect::default());
        for value in 0..10_000 {
            let answer = request(1).answer("hss1", 2001).with(host_load("hss1", value)).encode();
            (0..repeats).for_each(|_| _ = print(scanner, &answer));
        }
        assert_eq!(scanner.kind_count, kinds);
    }
}

#[test]
fn no_change_to_a_byte_changes_the_digest_and_not_the_kind() {
    let numbers = [268, 278, 301, 416, 480].map(|code| uint32(code, 2));
    let apart = numbers.into_iter().flat_map(|number| [number, text(1, "001010123456789")]);
    let others = [
        text(293, "hss1.example.net"),
        text(282, "dra1.example.net"),
        group(297, [uint32(298, 5198)]),
        peer_offer("dra1.example.net"),
        report(HOST, 7, 50, 30),
        host_load("hss1.example.net", 9),
    ];
    let vendors = [533, 2904].map(|code| request(1).with(uint32(code, 1).vendor(10415)));
    let mut changed = 0;
    let loads = [host_load("hss1.example.net", 9), text(1, "x"), host_load("hss2", 300)];
    let answer = request(1).answer("hss1.example.net", 2001).with_all(loads);
    let messages = [request(1).with_all(apart).with_all(others), answer].into_iter().chain(vendors);
    for (message, takes_loads) in messages.flat_map(|one| [(one.clone(), false), (one, true)]) {
        let scanner =
            &mut TemplateMatcher { takes_loads, ..TemplateMatcher::new(&Dialect::default()) };
        let mut digester = Digester::new(Dialect::default());
        let mut read = |bytes: &[u8]| {
            let mut digest = digester.digest(&Message::parse(bytes).unwrap());
            // Framing has made sure of it.
            digest.header.version = 1;
            let Print { kind, particular, .. } = print(scanner, bytes);
            let (count, word) = particular.loads();
            for index in 0..count as usize {
                let value = std::mem::take(&mut digest.loads[index]);
                assert_eq!(value, (word >> (16 * index)) as u16);
            }
            (kind, format!("{digest:?}"))
        };
        let bytes = message.encode();
        let (kind, digest) = read(&bytes);
        for (at, bit) in (4..bytes.len()).flat_map(|at| (0..8).map(move |bit| (at, bit))) {
            let mut other = bytes.clone();
            other[at] ^= 1 << bit;
            let (other_kind, other_digest) = read(&other);
            assert!(other_kind != kind || other_digest == digest, "byte {at}, bit {bit}");
            changed += usize::from(other_digest != digest);
        }
    }
    assert!(changed > 4_000, "{changed}");
}
