use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "features-unsolicited",
    severity: Severity::Error,
    blames: "the sender",
    source: "RFC 7683 §5.1.2",
    requirement: Requirement::Must,
    what: "An answer has features or a report, though the request on that hop had no features.",
    why: "The receiver never said that it understands overload control. It will not abate, and \
        may reject the answer.",
    remedy: "A server must answer in kind. An agent that adds features to a request must take \
        them, and any report, out of the answer.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    let speaks = |message: &Overload| message.features.is_some() || !message.reports.is_empty();
    if !speaks(hop.overload) || hop.whole_request()?.overload.features.is_some() {
        return None;
    }
    let unasked_upstream =
        hop.answer?.upstream.as_ref().is_some_and(|upstream| upstream.request.features.is_none());
    let author = hop.author(Attribution::Source(None), |copy| speaks(copy) && unasked_upstream)?;
    let field = if hop.overload.features.is_some() { Field::Features } else { Field::Report };
    Some(
        RULE.broken_by(
            author,
            format!("sends {} to a peer whose request had no OC-Supported-Features", field.name()),
        )
        .at(field),
    )
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    #[test]
    fn the_hop_nearest_the_server_is_charged() {
        let with = [features(1)];
        Scenario::relayed([&[], &[], &with, &with]).shows_only("features-unsolicited", HSS, Proven);
        Scenario::relayed([&[], &with, &with, &with]).shows_only(
            "features-unsolicited",
            DRA,
            Proven,
        );
    }

    #[test]
    fn nobody_is_charged_where_the_hop_behind_is_unseen() {
        let with = [features(1)];
        Scenario::relayed([&[], &with, &with, &with]).seen_at(MME).is_silent();
        Scenario::relayed([&[], &with, &with, &[]]).is_silent();
    }
}
