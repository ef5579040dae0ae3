use super::faulty::faulty_report;
use crate::diameter::overload::LONGEST_VALIDITY;
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "olr-out-of-range",
    severity: Severity::Error,
    blames: "the author of the report",
    source: "RFC 7683 §7.5–7.7",
    requirement: Requirement::Neither,
    what: "A report has a reduction over 100 %, a validity over 86,400 s, or an unknown type.",
    why: "Receivers ignore such a reduction or type, and put 30 s in place of such a validity, \
        so they do not do what was meant.",
    remedy: "Correct the value in the node's overload settings. A validity in milliseconds is a \
        common cause.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    let (author, (field, value)) = faulty_report(hop, |report, _| out_of_range(report))?;
    Some(
        RULE.broken_by(
            author,
            format!("sends a report whose {} of {value} is out of range", field.name()),
        )
        .at(field)
        .citing(field.sections().map(|[definition, _]| definition)),
    )
}

fn out_of_range(report: &Report) -> Option<(Field, u32)> {
    let values = [
        (Field::Reduction, report.reduction, 100),
        (Field::Validity, report.validity, LONGEST_VALIDITY),
        (Field::ReportType, report.kind.map(|kind| kind.0), ReportType::PEER.0),
    ];
    values
        .into_iter()
        .find_map(|(field, value, most)| Some((field, value.filter(|&value| value > most)?)))
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn reporting(vector: u64, report: Avp) -> Scenario {
        Scenario::direct(&[features(5)], &[features(vector), report])
    }

    #[test]
    fn one_past_each_limit() {
        for bad in [report(HOST, 1, 101, 30), report(HOST, 1, 50, 86_401), report(3, 1, 50, 30)] {
            reporting(1, bad).shows_only("olr-out-of-range", HSS, Proven);
        }
    }

    #[test]
    fn the_limits_themselves() {
        reporting(1, report(REALM, 1, 100, 86_400)).is_silent();
    }
}
