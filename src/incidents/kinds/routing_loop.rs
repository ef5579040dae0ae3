use super::errors::{self, Errors};
use crate::findings::Confidence;
use crate::incidents::count::Facet;
use crate::incidents::incident::{Party, Symptom};
use crate::incidents::kind::{Explanation, IncidentKind};
use crate::incidents::shared::{Failed, counted};
use crate::incidents::spells::Test;
use crate::incidents::survey::Survey;
use crate::incidents::trouble::Trouble;
use crate::topology::NodeId;

pub const EXPLANATION: Explanation = Explanation {
    kind: IncidentKind::Loop,
    node: "the agent that sends the request back, and its peer",
    what: "Requests return to a node that they have passed, and fail there, mostly with 3005 \
           LOOP_DETECTED.",
    told_apart: "An agent that sees its next hop in the Route-Records answers 3002 and sends nothing \
                 back, which is unroutable. A request that passes an agent twice and succeeds is no \
                 incident. Each request counts once, however many hops its error crosses.",
    next: "Compare the routes for that realm at each agent of the circle: one of them points back, \
           often as a default route.",
};

/// No request loops by chance, so a few are enough.
const TEST: Test = Test { least_share: 1e-4, limit: 1e-4, least_requests: 3.0 };

pub fn find(survey: &Survey<'_>, author: NodeId) -> Vec<Trouble> {
    let describe = |Errors { mut trouble, failed, .. }| {
        let (name, requests) = (survey.label(author), counted(trouble.failed, "request"));
        let destinations =
            failed.destinations_text().map(|names| format!(" for {names}")).unwrap_or_default();
        let result = failed.results_text();
        // Beyond the capture, the peer that sent them back is not known.
        match failed
            .peer()
            .filter(|&peer| matches!(author, NodeId::Linked(_)) && survey.reaches(author, peer))
        {
            Some(sender) => {
                (trouble.node, trouble.peer) = (Party::Node(sender), Some(Party::Node(author)));
                trouble.confidence = trouble.confidence.min(survey.confidence(trouble.node));
                let sender = survey.label(sender);
                trouble.say(format!("{sender} sent {requests}{destinations} back to {name}, which answered {result}."));
                trouble.say(format!("The circle is {}.", circle(survey, &failed, &name, &sender)));
            }
            None => {
                trouble.confidence = Confidence::Likely;
                trouble.say(format!("{name} answered {requests}{destinations} with {result}."));
                trouble.say("The hop that sends them back is not in the capture.".to_string());
            }
        }
        trouble.say(failed.detail());
        trouble
    };
    errors::find(survey, author, IncidentKind::Loop, &[(&[Symptom::Looped], TEST)])
        .into_iter()
        .map(describe)
        .collect()
}

fn circle(survey: &Survey<'_>, failed: &Failed<'_>, author: &str, sender: &str) -> String {
    let agent_at = |wanted: u8| {
        failed.facets.iter().find_map(|&(facet, _)| match facet {
            Facet::Passed(place, agent) if place == wanted => {
                Some(survey.network.identities.text(agent))
            }
            _ => None,
        })
    };
    let passed = (0..=u8::MAX).map_while(agent_at).skip_while(|&agent| agent != author).skip(1);
    let between = passed.take_while(|&agent| agent != sender && agent != author);
    [author].into_iter().chain(between).chain([sender, author]).collect::<Vec<_>>().join(" → ")
}
