//! A file for each kind of incident: its explanation, and how its troubles are found.

mod down;
mod errors;
mod flapping;
mod path;
mod refused;
mod rejecting;
mod routing_loop;
mod silent;
mod slow;
mod unroutable;

use super::kind::{Explanation, IncidentKind};
use super::peering::Peering;
use super::survey::Survey;
use super::trouble::Trouble;

pub fn explanation(kind: IncidentKind) -> &'static Explanation {
    match kind {
        IncidentKind::Slow => &slow::EXPLANATION,
        IncidentKind::Silent => &silent::EXPLANATION,
        IncidentKind::Rejecting => &rejecting::EXPLANATION,
        IncidentKind::Unroutable => &unroutable::EXPLANATION,
        IncidentKind::Down => &down::EXPLANATION,
        IncidentKind::Refused => &refused::EXPLANATION,
        IncidentKind::Flapping => &flapping::EXPLANATION,
        IncidentKind::Loop => &routing_loop::EXPLANATION,
        IncidentKind::Path => &path::EXPLANATION,
    }
}

pub fn troubles(survey: &Survey<'_>, peerings: &[Peering]) -> Vec<Trouble> {
    let mut troubles = down::restarts(survey);
    for &node in survey.nodes.keys() {
        troubles.extend(slow::find(survey, node));
        troubles.extend(silent::find(survey, node, peerings));
        troubles.extend(path::find(survey, node, peerings));
        for find in [rejecting::find, unroutable::find, routing_loop::find] {
            troubles.extend(find(survey, node));
        }
    }
    for peering in peerings {
        for find in [down::find, refused::find, flapping::find, silent::by_watchdogs] {
            troubles.extend(find(survey, peering));
        }
    }
    troubles
}
