use super::faulty::faulty_report;
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "olr-wrong-input",
    severity: Severity::Error,
    blames: "the author of the report",
    source: "RFC 8582 §6.5",
    requirement: Requirement::Must,
    what: "A report under the rate algorithm holds a reduction percentage.",
    why: "Receivers may apply the wrong one, or both.",
    remedy: "Have the node send only OC-Maximum-Rate when it has selected the rate algorithm.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    // Where the features select no one algorithm, that is the fault.
    let selects_rate = |report: &Report, message: &Overload| {
        message.algorithm_of(&Report { max_rate: None, ..*report }) == Some(Algorithm::Rate)
    };
    let (author, percent) = faulty_report(hop, |report, message| {
        report.reduction.filter(|_| selects_rate(report, message))
    })?;
    Some(
        RULE.broken_by(author, format!("puts a reduction of {percent} % in a rate report"))
            .at(Field::Reduction),
    )
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn reporting(vector: u64, report: Avp) -> Scenario {
        Scenario::direct(&[features(5)], &[features(vector), report])
    }

    #[test]
    fn a_percentage_beside_or_in_place_of_the_rate() {
        reporting(4, rate_report(HOST, 1, 90, 30).with(uint32(627, 50))).shows_only(
            "olr-wrong-input",
            HSS,
            Proven,
        );
        reporting(4, report(HOST, 1, 50, 30)).shows_only("olr-wrong-input", HSS, Proven);
    }

    #[test]
    fn a_rate_alone() {
        reporting(4, rate_report(HOST, 1, 90, 30)).is_silent();
    }
}
