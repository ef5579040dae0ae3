use super::anomalies;
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "avp-mandatory-bit",
    severity: Severity::Note,
    blames: "the author of the AVP",
    source: "RFC 7683 §7.8",
    requirement: Requirement::Neither,
    what: "An overload or load AVP has the M bit set.",
    why: "A node that does not know the AVP will reject the message with \
        DIAMETER_AVP_UNSUPPORTED.",
    remedy: "Clear the M bit in the author's dictionary, unless the application's own \
        specification demands it.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    let (author, field) = anomalies::find(hop, AvpAnomaly::MandatoryBit)?;
    Some(
        RULE.broken_by(author, format!("sets the M bit on {}", field.name()))
            .at(field)
            .citing(field.sections().map(|[_, flags]| flags)),
    )
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    #[test]
    fn mandatory_features_or_priority() {
        Scenario::direct(&[features(1).mandatory()], &[]).shows_only(
            "avp-mandatory-bit",
            MME,
            Proven,
        );
        Scenario::direct(&[uint32(301, 2).mandatory()], &[]).shows_only(
            "avp-mandatory-bit",
            MME,
            Proven,
        );
    }

    #[test]
    fn an_unknown_member_may_be_mandatory() {
        Scenario::direct(&[features(1).with(uint32(9999, 1).mandatory())], &[]).is_silent();
    }
}
