use super::shared::{abates_by, covered};
use crate::findings::{is_rare, share_too_high};
use crate::measure::AbatementWindow;
use crate::measure::{Episode, Shedding};
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "throttle-wrong-code",
    severity: Severity::Warning,
    blames: "the agent, or the reporting server",
    source: "RFC 7683 §8",
    requirement: Requirement::Should,
    what: "An agent rejects the requests that it abates, or a server sheds load during its own \
        episode, with a code other than 3004 or 5012, more often than it so rejects otherwise.",
    why: "Clients choose by the code whether to retry elsewhere. The wrong one sends the same \
        request back to the overloaded node.",
    remedy: "Have the node answer DIAMETER_UNABLE_TO_COMPLY (5012), or DIAMETER_TOO_BUSY (3004) \
        where another path may succeed.",
};

pub const HOOKS: &[Hook] = &[Hook::Abatement(of_agent), Hook::Episode(of_server)];

/// A server that sheds load rejects at least this much more than it did.
const SHEDDING: f64 = 0.1;
/// One that rejects more than this has failed, or is a front end that has lost its servers.
const FAILING: f64 = 0.75;

fn of_agent(network: &NetworkView<'_>, window: &AbatementWindow) -> Option<Measured> {
    let (miscoded, received) = abates_by(window, |dispositions| dispositions.miscoded, 0)?;
    let message = format!(
        "rejected {miscoded} of {received} requests {} with neither 3004 nor 5012",
        covered(network, window)
    );
    Some(Measured::of(
        window,
        RULE.likely(window.key.node, message),
        &window.counts.messages.miscoded,
    ))
}

fn of_server(network: &NetworkView<'_>, episode: &Episode) -> Option<Measured> {
    // An agent that is seen on one side has its own reasons for errors, such as a lost route.
    let server = network.topology.linked(episode.reporter)?;
    let is_agent = server
        .endpoints
        .iter()
        .any(|&endpoint| network.evidence.of(endpoint).acts_for_others(server.name()));
    let Shedding { answers, miscoded, throttled, ref miscoded_requests } = episode.shedding;
    let [before, (count, total), after] =
        [0, 1, 2].map(|phase| (miscoded[phase] as f64, answers[phase] as f64));
    let (usual, usual_total) = (before.0 + after.0, before.1 + after.1);
    let sheds = count / total > usual / usual_total + SHEDDING && miscoded[1] > throttled / 2;
    if is_agent
        || count / total > FAILING
        || !sheds
        || !is_rare(share_too_high(count, total, usual, usual_total), 1)
    {
        return None;
    }
    let message = format!(
        "rejected {count} of {total} requests with neither 3004 nor 5012 while it reported overload, against {} otherwise",
        percent(usual / usual_total)
    );
    let violation = RULE.likely(episode.reporter, message);
    Some(Measured { violation, related: Some(episode.start), messages: miscoded_requests.clone() })
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn rejecting_with(code: u32) -> Scenario {
        agent(
            40,
            |n, time| if n % 10 < 4 && OVERLOAD.contains(&time) { Reject(code) } else { Pass },
        )
    }

    #[test]
    fn unable_to_deliver() {
        rejecting_with(3002).shows_only("throttle-wrong-code", DRA, Likely);
    }

    #[test]
    fn either_right_code() {
        rejecting_with(3004).is_silent();
        rejecting_with(5012).is_silent();
    }

    fn shedding_with(code: u32) -> Scenario {
        let (mut scenario, answer) = (Scenario::new(), [features(1), report(HOST, 1, 10, 30)]);
        for (n, time) in Scenario::ticks(1.0..10.0, 100.0) {
            let is_busy = time > 5.0;
            let trip = scenario
                .trip(time, &[MME, HSS])
                .carrying([&[features(1)], &answer[..1 + usize::from(is_busy)]]);
            trip.result(if is_busy && n % 2 == 0 { code } else { 2001 });
        }
        scenario
    }

    #[test]
    fn a_server_in_its_own_episode() {
        shedding_with(3002).shows_only("throttle-wrong-code", HSS, Likely);
        shedding_with(3004).is_silent();
        shedding_with(5030).is_silent();
    }
}
