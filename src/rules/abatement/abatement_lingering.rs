use super::shared::covered;
use crate::findings::{is_rare, too_many};
use crate::measure::{Role, Watch};
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "abatement-lingering",
    severity: Severity::Warning,
    blames: "the agent",
    source: "RFC 7683 §5.2.1.3",
    what: "An agent still rejects three quarters as much as it did, over 10 s after its last \
        entry ended.",
    why: "Requests fail for an overload that is past.",
    remedy: "Check that the agent acts on validity zero and on expiry, and shorten its ramp.",
    check: Check::Watch(check),
};

fn check(scene: &Scene<'_>, watch: &Watch) -> Option<Measured> {
    let share = |fates: Fates| fates.rejected() as f64 / fates.received().max(1) as f64;
    let (after, usual) = (watch.counts.aftermath, share(watch.counts.baseline.fates));
    // A ramp may start from any level that the episode had.
    let peak = watch
        .counts
        .in_force
        .iter()
        .filter(|(_, tally)| tally.fates.received() >= 20)
        .map(|(_, tally)| share(tally.fates))
        .fold(0.0, f64::max);
    let last = watch
        .while_asked(|level| level == watch.last_level || level.algorithm() == Algorithm::Rate);
    let during = share(last.fates).max(peak * 0.75);
    let (rejected, received) = (after.fates.rejected() as f64, after.fates.received() as f64);
    if watch.role != Role::Agent
        || watch.disrupted
        || during < usual + 0.1
        || share(after.fates) < usual + 0.75 * (during - usual)
    {
        return None;
    }
    let message = format!(
        "still rejected {rejected} of {received} requests {} ({}) over 10 s after the report was over",
        covered(scene, watch),
        percent(share(after.fates))
    );
    let is_clear = is_rare(too_many(rejected, received, (usual + during) / 2.0), 1);
    is_clear.then(|| {
        Measured::of(
            watch,
            RULE.likely(watch.key.node, message),
            after.samples,
            after.fates.rejected(),
        )
    })
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn recovering_over(seconds: f64) -> Lab {
        agent(60, |n, time| {
            if ((n * 37 % 100) as f64) < 60.0 * (1.0 - (time - OVERLOAD.end).max(0.0) / seconds) {
                Reject(5012)
            } else {
                Pass
            }
        })
    }

    #[test]
    fn an_agent_that_never_lets_up() {
        recovering_over(1e9).shows_only("abatement-lingering", DRA, Likely);
    }

    #[test]
    fn a_ramp_of_twenty_seconds() {
        recovering_over(20.0).is_silent();
    }
}
