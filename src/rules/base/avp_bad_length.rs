use super::anomalies;
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "avp-bad-length",
    severity: Severity::Error,
    blames: "the author of the AVP",
    source: "RFC 7683 §7",
    requirement: Requirement::Must,
    what: "An overload or load AVP has the wrong size for its type, such as a sequence number \
        in four bytes.",
    why: "A strict receiver rejects the whole message with DIAMETER_INVALID_AVP_LENGTH, and \
        another may misread the value.",
    remedy: "Correct the AVP's type in the author's dictionary.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    let (author, field) = anomalies::find(hop, AvpAnomaly::BadLength)?;
    Some(
        RULE.broken_by(author, format!("gives {} the wrong size for its type", field.name()))
            .at(field)
            .citing(field.sections().map(|[definition, _]| definition)),
    )
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn with_sequence(sequence: Avp) -> Scenario {
        Scenario::direct(
            &[features(1)],
            &[features(1), report(HOST, 1, 50, 30).without(624).with(sequence)],
        )
    }

    #[test]
    fn a_short_number_is_one_fault_even_if_unreadable() {
        with_sequence(uint32(624, 1)).shows_only("avp-bad-length", HSS, Proven);
        with_sequence(bytes(624, &[1])).shows_only("avp-bad-length", HSS, Proven);
    }

    #[test]
    fn eight_bytes_are_right() {
        with_sequence(uint64(624, 1)).is_silent();
    }
}
