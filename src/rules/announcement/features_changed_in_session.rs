use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "features-changed-in-session",
    severity: Severity::Error,
    blames: "the author of the vector",
    source: "draft-docdt-dime-ovli-00 §5.3",
    requirement: Requirement::Must,
    what: "In the ovli-2013 dialect, a node changes its feature vector during a session.",
    why: "That draft negotiates once for a session, so its peer goes on with the first \
        vector.",
    remedy: "Have the node keep the vector that a session began with, and use a new one only for \
        new sessions.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    let bits = hop.overload.features.filter(|_| hop.avps.renegotiated)?.bits();
    let author = hop.author(Attribution::Origin, |copy| {
        copy.features.is_some_and(|features| features.bits() == bits)
    })?;
    Some(
        RULE.broken_by(author, format!("changes its vector to {bits:#x} within a session"))
            .at(Field::FeatureVector),
    )
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn sessions(requests: [(&str, u32, u64); 2]) -> Outcome {
        let mut scenario = Scenario::new();
        for (n, (session, kind, vector)) in requests.into_iter().enumerate() {
            scenario
                .trip(1.0 + n as f64, &[MME, DRA, HSS])
                .asking(text(263, session))
                .asking(uint32(416, kind))
                .asking(uint64(9001, vector));
        }
        scenario.in_dialect(ovli())
    }

    #[test]
    fn a_new_vector_in_an_old_session() {
        sessions([("a", 1, 1), ("a", 2, 3)]).shows_only("features-changed-in-session", MME, Proven);
    }

    #[test]
    fn a_new_session_may_differ() {
        sessions([("a", 1, 1), ("b", 1, 3)]).is_silent();
    }
}
