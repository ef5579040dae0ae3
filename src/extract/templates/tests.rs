use super::*;
use crate::diameter::Message;
use crate::diameter::overload::Dialect;
use crate::support::avps::*;
use crate::support::message::{self, group, text, uint32, uint64};

fn matcher(dialect: &Dialect) -> TemplateMatcher {
    TemplateMatcher::new(dialect, true)
}

fn identify(matcher: &mut TemplateMatcher, message: message::Message) -> TemplateMatch {
    matcher.identify(&Message::parse(&message.encode()).unwrap(), None)
}

fn request(id: u32) -> message::Message {
    message::Message::request(272, 4, id, "mme1.example.org")
}

fn answer() -> message::Message {
    request(1).answer("hss1.example.net", 2001)
}

#[test]
fn identifiers_sessions_and_subscribers_make_no_template() {
    let matcher = &mut matcher(&Dialect::default());
    let [one, other] = [1, 1000].map(|id| {
        let varying = [263, 1].map(|code| text(code, &id.to_string()));
        let message = request(id).with_all(varying).with(features(1));
        identify(matcher, message.with(uint32(623, id).vendor(10415)))
    });
    assert!(!one.is_repeat && other.is_repeat && one.template == other.template);
    assert!(one.session.is_some() && one.session != other.session);
}

#[test]
fn sequence_numbers_and_loads_make_no_template() {
    let matcher = &mut matcher(&Dialect::default());
    for n in 0..100 {
        let [kind, value] = [uint32(651, 0), uint64(652, n + 1)];
        let avps = [report(HOST, n << 40, 50, 30), host_load("hss1", n), group(650, [value, kind])];
        let found = identify(matcher, answer().with_all(avps));
        assert_eq!(found.is_repeat, n > 0);
        assert_eq!(found.varying.sequences(), [n << 40]);
        assert_eq!(found.varying.loads(), [n as u16, n as u16 + 1]);
    }
}

#[test]
fn an_answer_with_an_odd_value_is_left_to_the_decoder() {
    let odd = [
        vec![host_load("hss1", 0x1_0000)],
        vec![host_load("hss1", 1).with(uint64(652, 2))],
        vec![report(HOST, 1, 50, 30).without(624)],
        vec![report(HOST, 1, 50, 30).without(624).with(uint32(624, 1))],
        vec![host_load("hss1", 1); 4],
    ];
    for avps in odd {
        assert_eq!(
            identify(&mut matcher(&Dialect::default()), answer().with_all(avps)).template,
            None
        );
    }
}
