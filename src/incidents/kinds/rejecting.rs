use super::errors::{self, Errors};
use crate::incidents::incident::Symptom::{Busy, Rejected};
use crate::incidents::kind::{Explanation, IncidentKind};
use crate::incidents::shared::{counted, whole};
use crate::incidents::spells::Test;
use crate::incidents::survey::Survey;
use crate::incidents::trouble::Trouble;
use crate::topology::NodeId;

pub const EXPLANATION: Explanation = Explanation {
    kind: IncidentKind::Rejecting,
    node: "the errors' author",
    what: "A node's share of error answers jumps, or errors are most of what it answers.",
    told_apart: "An error counts once, at the node that made it, and not at the agents that relay \
                 it. A steady few percent of errors about subscribers is no incident. An agent that \
                 rejects because its server is in trouble, or because an overload report tells it \
                 to, is not named. 3002 and 3003 are unroutable, and 3005 is a loop.",
    next: "Read the result, Error-Message and Failed-AVP, and what the failed requests share. \
           3004 means that the node is shedding load; a 5xxx with a Failed-AVP, that it dislikes \
           what a client or an agent sends; 5002 after a restart, that it has lost its sessions.",
};

pub fn find(survey: &Survey<'_>, node: NodeId) -> Vec<Trouble> {
    let limit = survey.thresholds.rejected;
    let test = Test {
        least_share: limit / 10.0,
        limit,
        least_requests: survey.thresholds.least_requests.into(),
    };
    // A few percent about subscribers come and go.
    let of_any = Test { least_share: limit / 4.0, ..test };
    let found = errors::find(
        survey,
        node,
        IncidentKind::Rejecting,
        &[(&[Busy], test), (&[Busy, Rejected], of_any)],
    );
    let describe = |Errors { mut trouble, span, failed }| {
        trouble.say(format!(
            "{} answered {} of {} with {}.",
            survey.label(node),
            whole(trouble.failed),
            counted(survey.sum(node, span, |tally| tally.answered), "request"),
            failed.results_text()
        ));
        trouble.say(failed.in_common());
        trouble.say(failed.detail());
        trouble
    };
    found.into_iter().map(describe).collect()
}
