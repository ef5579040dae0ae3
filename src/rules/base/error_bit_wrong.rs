use crate::diameter::{Header, ResultCode};
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "error-bit-wrong",
    severity: Severity::Note,
    blames: "the author of the answer",
    source: "RFC 6733 §7.1.3",
    requirement: Requirement::Must,
    what: "An answer has a protocol error (3xxx) without the E bit, or the E bit on a success.",
    why: "Agents and clients choose by that bit how to read the answer, and whether to try \
        another peer.",
    remedy: "Have the node set the E bit on every 3xxx answer, and on no success.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check)];

fn is_wrong(result: ResultCode, flags: u8) -> bool {
    match (result.code / 1000, flags & Header::ERROR != 0) {
        (2, is_set) => is_set,
        (3, is_set) => !is_set && !result.experimental,
        _ => false,
    }
}

fn check(hop: &Hop<'_>) -> Option<Violation> {
    let answer = hop.answer.filter(|answer| is_wrong(answer.result, answer.flags))?;
    let inherited =
        answer.upstream.as_ref().is_some_and(|upstream| is_wrong(upstream.result, upstream.flags));
    let author = hop.author(Attribution::Origin, |_| inherited)?;
    let how = if answer.result.is_failure() { "without" } else { "with" };
    Some(RULE.broken_by(author, format!("answers {} {how} the E bit", answer.result.code)))
}

#[cfg(test)]
mod tests {
    use crate::support::message::Message;
    use crate::testing::*;

    fn answering(code: u32, flags: u8) -> Scenario {
        let mut scenario = Scenario::new();
        let set = |answer| Message { flags, ..answer };
        scenario.trip(1.0, &[MME, DRA, HSS]).result(code).edit(2, set).edit(3, set);
        scenario
    }

    #[test]
    fn missing_on_a_protocol_error_or_set_on_a_success() {
        answering(3002, 0x40).shows_only("error-bit-wrong", HSS, Proven);
        answering(2001, 0x60).shows_only("error-bit-wrong", HSS, Proven);
    }

    #[test]
    fn a_permanent_failure_may_have_it_or_not() {
        answering(5012, 0x60).is_silent();
        answering(5012, 0x40).is_silent();
    }
}
