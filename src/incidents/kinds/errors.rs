//! What the three kinds that are made of error answers have in common.

use crate::incidents::count::{Span, Tally};
use crate::incidents::incident::{Party, Sign, Symptom};
use crate::incidents::kind::IncidentKind;
use crate::incidents::shared::Failed;
use crate::incidents::spells::{self, Spell, Test};
use crate::incidents::survey::Survey;
use crate::incidents::trouble::{Trouble, end_of, matters};
use crate::topology::NodeId;

/// Errors that a node made, with all but their words.
pub struct Errors<'a> {
    pub trouble: Trouble,
    pub span: Span,
    pub failed: Failed<'a>,
}

/// Each set of symptoms is tested apart, so that errors that are there all along cannot hide others.
pub fn find<'a>(
    survey: &'a Survey<'a>,
    node: NodeId,
    kind: IncidentKind,
    tests: &[(&[Symptom], Test)],
) -> Vec<Errors<'a>> {
    let received = survey.received(node);
    let histories = received
        .services
        .iter()
        .map(|it| it.1)
        .chain(received.links.iter().map(|it| &it.1.history));
    let mut all = Vec::new();
    for history in histories {
        for &(symptoms, test) in tests {
            let of_node = |span| survey.sum(node, span, |tally| count(tally, symptoms));
            let spells = test.spells(history.stretches(), |it| {
                (count(&it.value, symptoms).into(), it.value.answered.into())
            });
            let spells = spells.into_iter().filter(|spell| {
                kind == IncidentKind::Loop || matters(survey, node, spell, test.limit, of_node)
            });
            all.extend(spells.map(|spell| (spell.span(), (spell, symptoms))));
        }
    }
    spells::grouped(all)
        .into_iter()
        .map(|(span, group)| gather(survey, node, kind, span, &group))
        .collect()
}

fn count(tally: &Tally, symptoms: &[Symptom]) -> u32 {
    symptoms.iter().map(|&symptom| tally.failures(symptom)).sum()
}

fn gather<'a>(
    survey: &'a Survey<'a>,
    node: NodeId,
    kind: IncidentKind,
    span: Span,
    group: &[(Spell<'_>, &[Symptom])],
) -> Errors<'a> {
    let mut symptoms: Vec<_> = group.iter().flat_map(|it| it.1).copied().collect();
    symptoms.sort();
    symptoms.dedup();
    // Errors that were no commoner than before are not part of it.
    let share = |symptom, span| {
        survey.sum(node, span, |it| it.failures(symptom)) / survey.sum(node, span, |it| it.answered)
    };
    let has_risen =
        |&symptom: &Symptom| share(symptom, span) > 2.0 * share(symptom, span.preceding(60));
    if symptoms.iter().any(has_risen) {
        symptoms.retain(has_risen);
    }
    let marks = survey.tallies(node, span).flat_map(|tally| {
        symptoms
            .iter()
            .filter(|&&symptom| tally.failures(symptom) > 0)
            .map(|&symptom| tally.first_failure(symptom))
    });
    let end = end_of(survey, group.iter().map(|it| &it.0), 0.0);
    let mut trouble =
        Trouble::new(survey, kind, Party::Node(node), marks.min().unwrap_or_default(), end);
    let failed = Failed::new(survey, node, &symptoms, span);
    trouble.failed = survey.sum(node, span, |tally| count(tally, &symptoms));
    trouble.requests = trouble.failed;
    trouble.result = failed.results().first().map(|result| result.0);
    trouble.destination = failed.destination();
    symptoms.iter().for_each(|&symptom| trouble.harmed(node, None, span, Sign::Failed(symptom)));
    Errors { trouble, span, failed }
}
