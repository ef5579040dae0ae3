use super::shared::{breaks_total_stop, covered};
use crate::findings::{is_rare, rate_too_high, too_few};
use crate::measure::{AbatementWindow, Role};
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "abatement-ignored",
    severity: Severity::Error,
    blames: "the reacting node",
    source: "RFC 7683 §6.3",
    what: "A node abates under half of what it owes. An agent seen on both sides is measured on \
        the requests that it receives. An endpoint is compared with its rate in the 2 s \
        before, and only while 30 % or more is asked.",
    why: "The overloaded node gets no relief from it, and so asks the nodes that do obey for \
        ever more.",
    remedy: "Enable abatement on the node, or have it stop announcing support so that an agent \
        abates for it. For an endpoint, first rule out a rise in demand, and traffic moved \
        from a link outside the capture.",
};

pub const HOOKS: &[Hook] = &[Hook::Abatement(check)];

/// Below this, a change in demand could hide an endpoint's abatement.
const LEAST_JUDGED: u32 = 30;

fn check(network: &NetworkView<'_>, window: &AbatementWindow) -> Option<Measured> {
    match window.role {
        Role::Agent => of_agent(network, window),
        Role::Endpoint => {
            under_total_stop(network, window).or_else(|| of_endpoint(network, window))
        }
        Role::DistantAgent => None,
    }
}

fn of_agent(network: &NetworkView<'_>, window: &AbatementWindow) -> Option<Measured> {
    let tally = window.while_asked(|level| level.algorithm() == Algorithm::Loss);
    let (received, abated) = (tally.dispositions.received(), tally.dispositions.abated());
    if abated as f64 >= tally.owed / 2.0
        || !is_rare(too_few(abated as f64, received as f64, tally.owed / received as f64), 1)
    {
        return None;
    }
    let message = format!(
        "abated {abated} of {received} requests {}, where it owed {:.0}",
        covered(network, window),
        tally.owed
    );
    Some(Measured::of(
        window,
        RULE.broken_by(Author { node: window.key.node, seen: true }, message),
        tally.samples,
        tally.dispositions.forwarded,
    ))
}

fn of_endpoint(network: &NetworkView<'_>, window: &AbatementWindow) -> Option<Measured> {
    let is_application = |level| matches!(level, Level::Reduction(LEAST_JUDGED..));
    let (tally, (before, seconds)) = (window.while_asked(is_application), window.demand()?);
    let judged = window.counts.in_force.iter().filter(|(level, _)| is_application(*level));
    let owed_seconds: f64 = judged.map(|(level, tally)| level.owed() * tally.seconds).sum();
    let (sent, rate) = (tally.sent as f64, before / seconds);
    let chance =
        rate_too_high(sent, tally.seconds - owed_seconds, before, seconds, window.dispersion());
    let is_over = tally.seconds > 0.0 && sent > rate * (tally.seconds - owed_seconds / 2.0);
    if !is_over || !is_rare(chance, 2) {
        return None;
    }
    let message = format!(
        "sent {} requests {} in {:.1} s ({:.0}/s, against {rate:.0}/s before), though asked to cut {}",
        tally.sent,
        covered(network, window),
        tally.seconds,
        tally.rate(),
        percent(owed_seconds / tally.seconds)
    );
    Some(Measured::of(window, RULE.likely(window.key.node, message), tally.samples, tally.sent))
}

fn under_total_stop(network: &NetworkView<'_>, window: &AbatementWindow) -> Option<Measured> {
    let tally = breaks_total_stop(window, Level::Reduction(100), 1.0, 0.0)?;
    let message = format!(
        "sent {} requests {} in {:.1} s, though asked to stop",
        tally.sent,
        covered(network, window),
        tally.seconds
    );
    Some(Measured::of(
        window,
        RULE.broken_by(Author { node: window.key.node, seen: true }, message),
        tally.samples,
        tally.sent,
    ))
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    #[test]
    fn an_endpoint_that_keeps_its_rate() {
        endpoint(report(HOST, 1, 60, 30), |_| 100.0).shows_only("abatement-ignored", MME, Likely);
        endpoint(report(HOST, 1, 100, 30), |_| 30.0).shows_only("abatement-ignored", MME, Proven);
    }

    #[test]
    fn an_endpoint_that_abates_half_or_is_asked_little_or_lets_priority_through() {
        endpoint(report(HOST, 1, 60, 30), |_| 68.0).is_silent();
        endpoint(report(HOST, 1, 25, 30), |_| 100.0).is_silent();
        endpoint(report(HOST, 1, 100, 30), |_| 5.0).is_silent();
    }

    #[test]
    fn an_agent_is_measured_exactly_at_any_level() {
        agent(20, |_, _| Pass).shows_only("abatement-ignored", DRA, Proven);
        agent(
            20,
            |n, time| if n % 8 == 0 && OVERLOAD.contains(&time) { Reject(5012) } else { Pass },
        )
        .is_silent();
    }
}
