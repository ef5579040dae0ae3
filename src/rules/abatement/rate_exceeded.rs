use super::shared::{breaks_total_stop, covered};
use crate::findings::{is_rare, too_many_arrivals};
use crate::measure::{AbatementWindow, RATE_TOLERANCE};
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "rate-exceeded",
    severity: Severity::Error,
    blames: "the reacting node",
    source: "RFC 8582 §6.6",
    requirement: Requirement::Must,
    what: "A node sends over 1.25 times the maximum rate, plus a burst of two seconds' worth and \
        at least 10, across 2 s or more. A maximum of 0 reads as 5 % of its earlier rate.",
    why: "The overloaded node has shared out its capacity on the promise that nobody exceeds \
        their part.",
    remedy: "Check the node's rate limiter, and that all its processes share one; or have it \
        offer only the loss algorithm.",
};

pub const HOOKS: &[Hook] = &[Hook::Abatement(check)];

const BURST: f64 = 10.0;

fn check(network: &NetworkView<'_>, window: &AbatementWindow) -> Option<Measured> {
    let (sent, covered) = (&window.counts.messages.sent, covered(network, window));
    if let Some(peak) = window.counts.rate.worst.filter(|peak| peak.excess() > 0.0)
        && let count = f64::from(peak.requests.count)
        && is_rare(too_many_arrivals(count, peak.allowed()), 1)
    {
        let [rate, maximum] = [count, peak.allowed()].map(|count| count / peak.seconds());
        let message = format!(
            "sent {count} of its {} requests {covered} within {:.1} s: {rate:.0} req/s, \
             where the maximum was {maximum:.0} req/s",
            sent.count,
            peak.seconds()
        );
        let author = Author { node: window.key.node, seen: true };
        return Some(Measured::of(
            window,
            RULE.broken_by(author, message),
            &sent.part(&peak.requests),
        ));
    }
    let tally = breaks_total_stop(window, Level::MaxRate(0), RATE_TOLERANCE, BURST)
        .filter(|tally| tally.seconds >= 2.0)?;
    let message = format!(
        "sent {} requests {covered}, and {:.0} req/s while the maximum was 0",
        sent.count,
        tally.rate()
    );
    Some(Measured::of(window, RULE.likely(window.key.node, message), sent))
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    #[test]
    fn over_the_rate_throughout_or_for_a_while() {
        endpoint(rate_report(HOST, 1, 40, 30), |_| 80.0).shows_only("rate-exceeded", MME, Proven);
        endpoint(rate_report(HOST, 1, 40, 30), |time| {
            if (8.0..11.0).contains(&time) { 100.0 } else { 10.0 }
        })
        .shows_only("rate-exceeded", MME, Proven);
        endpoint(rate_report(HOST, 1, 0, 30), |_| 40.0).shows_only("rate-exceeded", MME, Likely);
    }

    #[test]
    fn within_the_tolerance() {
        endpoint(rate_report(HOST, 1, 40, 30), |_| 49.0).is_silent();
        endpoint(rate_report(HOST, 1, 0, 30), |_| 5.0).is_silent();
    }

    #[test]
    fn a_burst_of_two_seconds_is_allowed_and_a_low_rate_is_still_a_limit() {
        endpoint(rate_report(HOST, 1, 40, 30), |time| {
            if (8.0..8.2).contains(&time) { 400.0 } else { 40.0 }
        })
        .is_silent();
        endpoint(rate_report(HOST, 1, 1, 30), |_| 5.0).shows_only("rate-exceeded", MME, Proven);
    }
}
