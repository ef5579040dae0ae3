use super::errors::{self, Errors};
use crate::incidents::count::Span;
use crate::incidents::incident::Symptom;
use crate::incidents::kind::{Explanation, IncidentKind};
use crate::incidents::shared::counted;
use crate::incidents::spells::Test;
use crate::incidents::survey::Survey;
use crate::incidents::trouble::Trouble;
use crate::topology::NodeId;

pub const EXPLANATION: Explanation = Explanation {
    kind: IncidentKind::Unroutable,
    node: "the errors' author",
    what: "A node answers 3002 UNABLE_TO_DELIVER or 3003 REALM_NOT_SERVED, and no outage in the \
           capture explains it.",
    told_apart: "Where the host or realm is served by a node that is down or silent, these answers \
                 are an effect of that incident. A request that comes back to an agent is a loop.",
    next: "The trigger is the client that asked. Check its Destination-Host and Destination-Realm \
           against the agent's routing table. If they are right, the peer that serves them may be \
           down on a link that was not captured, or its route may lead back to an agent that the \
           request has passed.",
};

/// One realm without a route is a small part of an agent's traffic, and all of its own.
const LEAST_SHARE: f64 = 0.01;

pub fn find(survey: &Survey<'_>, node: NodeId) -> Vec<Trouble> {
    let least_requests = survey.thresholds.least_requests.into();
    let test = Test { least_share: LEAST_SHARE, limit: 5.0 * LEAST_SHARE, least_requests };
    let found =
        errors::find(survey, node, IncidentKind::Unroutable, &[(&[Symptom::Unroutable], test)]);
    let describe = |Errors { mut trouble, failed, .. }| {
        let destinations = failed.destinations_text().map(|names| format!(" for {names}"));
        trouble.say(format!(
            "{} answered {}{} with {}.",
            survey.label(node),
            counted(trouble.failed, "request"),
            destinations.unwrap_or_default(),
            failed.results_text()
        ));
        trouble.say(failed.detail());
        // An agent that has its only next hop in the Route-Records cannot send a request on.
        let has_no_way_on = survey.next_hops(node).next().is_none()
            && survey.sum(node, Span::ALL, |tally| tally.answered) <= trouble.failed;
        if let Some(sender) = failed.peer().filter(|&peer| has_no_way_on && survey.relays(peer)) {
            let sender = survey.label(sender);
            trouble.say(format!("{sender} sent them, and none was passed on: the route for them may lead back to {sender}."));
        }
        trouble
    };
    found.into_iter().map(describe).collect()
}
