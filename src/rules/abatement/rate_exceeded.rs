use super::shared::{breaks_total_stop, covered};
use crate::findings::{is_rare, too_many_arrivals};
use crate::measure::{AbatementWindow, RATE_TOLERANCE};
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "rate-exceeded",
    severity: Severity::Error,
    blames: "the reacting node",
    source: "RFC 8582 §6.6",
    what: "A node sends over 1.25 times the maximum rate, plus a burst of 10, across 2 s or \
        more. A maximum of 0 reads as 5 % of its earlier rate.",
    why: "The overloaded node has shared out its capacity on the promise that nobody exceeds \
        their part.",
    remedy: "Check the node's rate limiter, and that all its processes share one; or have it \
        offer only the loss algorithm.",
};

pub const HOOKS: &[Hook] = &[Hook::Abatement(check)];

const BURST: f64 = 10.0;

fn check(network: &NetworkView<'_>, window: &AbatementWindow) -> Option<Measured> {
    let is_clear = |sent: u64, allowed| is_rare(too_many_arrivals(sent as f64, allowed), 1);
    let peak = window
        .counts
        .peak
        .filter(|peak| peak.excess() > BURST && is_clear(peak.sent, peak.limit * peak.seconds));
    if let Some(peak) = peak {
        let message = format!(
            "sent {} requests {} in {:.1} s ({:.0}/s), where the maximum was {}/s",
            peak.sent,
            covered(network, window),
            peak.seconds,
            peak.sent as f64 / peak.seconds,
            peak.max_rate
        );
        return Some(Measured::of(
            window,
            RULE.broken_by(Author { node: window.key.node, seen: true }, message),
            peak.samples,
            peak.sent,
        ));
    }
    let tally = breaks_total_stop(window, Level::MaxRate(0), RATE_TOLERANCE, BURST)
        .filter(|tally| tally.seconds >= 2.0)?;
    let message = format!(
        "sent {} requests {} in {:.1} s, where the maximum was 0/s",
        tally.sent,
        covered(network, window),
        tally.seconds
    );
    Some(Measured::of(window, RULE.likely(window.key.node, message), tally.samples, tally.sent))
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
}
