use super::anomalies;
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "avp-vendor-bit",
    severity: Severity::Error,
    blames: "the author of the AVP",
    source: "RFC 7683 §7.8",
    requirement: Requirement::Must,
    what: "An overload or load AVP has the V bit set, with a Vendor-Id of 0.",
    why: "These AVPs must not have the V bit. A strict receiver takes them for unknown vendor \
        AVPs and ignores the report.",
    remedy: "Correct the AVP's flags in the author's dictionary.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    let (author, field) = anomalies::find(hop, AvpAnomaly::VendorBit)?;
    Some(
        RULE.broken_by(author, format!("sets the V bit on {}", field.name()))
            .at(field)
            .citing(field.sections().map(|[_, flags]| flags)),
    )
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    #[test]
    fn the_author_is_charged_and_not_the_relay() {
        let (asked, bad) = ([features(1)], [features(1), report(HOST, 1, 50, 30).vendor(0)]);
        Scenario::relayed([&asked, &asked, &bad, &bad]).shows_only("avp-vendor-bit", HSS, Proven);
    }

    #[test]
    fn a_real_vendors_avp_with_the_same_code_is_unrelated() {
        Scenario::direct(&[uint32(623, 1).vendor(10415)], &[]).is_silent();
    }

    #[test]
    fn the_section_is_that_of_the_avp() {
        let load = group(650, [uint32(651, 0), uint64(652, 1).vendor(0), text(649, HSS)]);
        let finding = Scenario::direct(&[], &[load]).shows_only("avp-vendor-bit", HSS, Proven);
        assert_eq!(finding.source, "RFC 8583 §7.5");
    }
}
