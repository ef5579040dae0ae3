use super::faulty::faulty_report;
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "olr-incomplete",
    severity: Severity::Error,
    blames: "the author of the report",
    source: "RFC 7683 §6.2, §7.3",
    requirement: Requirement::Must,
    what: "A report has no sequence number, no type, or no input for its algorithm. An OLR with \
        validity 0 needs no input.",
    why: "Receivers ignore it, so the overloaded node gets no relief.",
    remedy: "Have the node send OC-Sequence-Number, OC-Report-Type, and OC-Reduction-Percentage \
        or OC-Maximum-Rate as its algorithm needs.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    let (author, field) = faulty_report(hop, missing)?;
    let source = match field {
        Field::Reduction => "RFC 7683 §6.2",
        Field::MaximumRate => "RFC 8582 §6.5",
        _ => "RFC 7683 §7.3",
    };
    Some(
        RULE.broken_by(author, format!("sends a report with no {}", field.name()))
            .at(Field::Report)
            .citing(Some(source)),
    )
}

fn missing(report: &Report, message: &Overload) -> Option<Field> {
    let needs = |algorithm| {
        !report.is_end() && !report.specific && message.algorithm_of(report) == Some(algorithm)
    };
    let gaps = [
        (Field::SequenceNumber, report.sequence.is_none()),
        (Field::ReportType, report.kind.is_none()),
        (Field::Reduction, needs(Algorithm::Loss) && report.reduction.is_none()),
        // With a reduction in its place, the fault is `olr-wrong-input`.
        (
            Field::MaximumRate,
            needs(Algorithm::Rate) && report.max_rate.is_none() && report.reduction.is_none(),
        ),
    ];
    gaps.into_iter()
        .find(|&(field, absent)| absent && !report.anomalies.has(AvpAnomaly::BadLength, field))
        .map(|gap| gap.0)
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn reporting(vector: u64, report: Avp) -> Scenario {
        Scenario::direct(&[features(5)], &[features(vector), report])
    }

    #[test]
    fn each_missing_part() {
        for code in [624, 626, 627] {
            reporting(1, report(HOST, 1, 50, 30).without(code)).shows_only(
                "olr-incomplete",
                HSS,
                Proven,
            );
        }
        reporting(4, rate_report(HOST, 1, 50, 30).without(670)).shows_only(
            "olr-incomplete",
            HSS,
            Proven,
        );
    }

    #[test]
    fn an_end_report_and_a_3gpp_specific_one_need_no_reduction() {
        reporting(1, report(HOST, 1, 0, 0).without(627)).is_silent();
        reporting(
            1,
            report(HOST, 1, 0, 30).without(627).with(group(1320, [uint32(627, 50)]).vendor(10415)),
        )
        .is_silent();
    }
}
