use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "features-without-loss",
    severity: Severity::Error,
    blames: "the author of the vector",
    source: "RFC 7683 §5.1.1",
    requirement: Requirement::Must,
    what: "A request's feature vector lacks the loss algorithm (0x1).",
    why: "Loss is the one algorithm that every node must offer. Without it, the two sides may \
        have none in common.",
    remedy: "Set bit 0x1 in OC-Feature-Vector beside any others, or leave the vector out.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    let lacks_loss = |message: &Overload| {
        message.features.is_some_and(|features| features.bits() & feature::LOSS == 0)
    };
    let features =
        hop.overload.features.filter(|_| hop.answer.is_none() && lacks_loss(hop.overload))?;
    let author = hop.author(hop.features_attribution(), lacks_loss)?;
    Some(
        RULE.broken_by(
            author,
            format!("offers vector {:#x}, without the loss algorithm", features.bits()),
        )
        .at(Field::FeatureVector),
    )
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    #[test]
    fn an_agent_that_adds_a_bit_beside_the_fault_is_not_its_author() {
        let widened = features(0x14).with(text(649, DRA));
        Scenario::relayed([&[features(4)], &[widened], &[], &[]]).shows_only(
            "features-without-loss",
            MME,
            Proven,
        );
    }

    #[test]
    fn no_vector_means_loss() {
        Scenario::direct(&[group(621, [])], &[]).is_silent();
    }
}
