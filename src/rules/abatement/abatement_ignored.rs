use super::shared::{breaks_total_stop, covered};
use crate::findings::{is_rare, rate_too_high, too_few};
use crate::measure::{Role, Watch};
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
    check: Check::Watch(check),
};

/// Below this, a change in demand could hide an endpoint's abatement.
const LEAST_JUDGED: u32 = 30;

fn check(scene: &Scene<'_>, watch: &Watch) -> Option<Measured> {
    match watch.role {
        Role::Agent => of_agent(scene, watch),
        Role::Endpoint => under_total_stop(scene, watch).or_else(|| of_endpoint(scene, watch)),
        Role::DistantAgent => None,
    }
}

fn of_agent(scene: &Scene<'_>, watch: &Watch) -> Option<Measured> {
    let tally = watch.while_asked(|level| level.algorithm() == Algorithm::Loss);
    let (received, abated) = (tally.fates.received(), tally.fates.abated());
    if abated as f64 >= tally.owed / 2.0
        || !is_rare(too_few(abated as f64, received as f64, tally.owed / received as f64), 1)
    {
        return None;
    }
    let message = format!(
        "abated {abated} of {received} requests {}, where it owed {:.0}",
        covered(scene, watch),
        tally.owed
    );
    Some(Measured::of(
        watch,
        RULE.charge(Author { node: watch.key.node, seen: true }, message),
        tally.samples,
        tally.fates.forwarded,
    ))
}

fn of_endpoint(scene: &Scene<'_>, watch: &Watch) -> Option<Measured> {
    let is_judged = |level| matches!(level, Level::Reduction(LEAST_JUDGED..));
    let (tally, (before, seconds)) = (watch.while_asked(is_judged), watch.demand()?);
    let judged = watch.counts.in_force.iter().filter(|(level, _)| is_judged(*level));
    let owed_seconds: f64 = judged.map(|(level, tally)| level.owed() * tally.seconds).sum();
    let (sent, rate) = (tally.sent as f64, before / seconds);
    let chance =
        rate_too_high(sent, tally.seconds - owed_seconds, before, seconds, watch.dispersion());
    let is_over = tally.seconds > 0.0 && sent > rate * (tally.seconds - owed_seconds / 2.0);
    if !is_over || !is_rare(chance, 2) {
        return None;
    }
    let message = format!(
        "sent {} requests {} in {:.1} s ({:.0}/s, against {rate:.0}/s before), though asked to cut {}",
        tally.sent,
        covered(scene, watch),
        tally.seconds,
        tally.rate(),
        percent(owed_seconds / tally.seconds)
    );
    Some(Measured::of(watch, RULE.likely(watch.key.node, message), tally.samples, tally.sent))
}

fn under_total_stop(scene: &Scene<'_>, watch: &Watch) -> Option<Measured> {
    let tally = breaks_total_stop(watch, Level::Reduction(100), 1.0, 0.0)?;
    let message = format!(
        "sent {} requests {} in {:.1} s, though asked to stop",
        tally.sent,
        covered(scene, watch),
        tally.seconds
    );
    Some(Measured::of(
        watch,
        RULE.charge(Author { node: watch.key.node, seen: true }, message),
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
