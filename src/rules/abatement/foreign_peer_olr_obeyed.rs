use crate::findings::{is_rare, rate_too_high, share_too_high};
use crate::measure::{AbatementWindow, Role};
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "foreign-peer-olr-obeyed",
    severity: Severity::Warning,
    blames: "the receiver",
    source: "RFC 8581 §6.2.3",
    requirement: Requirement::Must,
    what: "A node's rate follows a peer report whose SourceID is not its peer's, and neither \
        its own entries nor, for an agent, a fall in what it receives explains that.",
    why: "It throttles all traffic to a healthy peer for the sake of one node behind it, and \
        anyone who can inject such a report can silence it.",
    remedy: "Have the node compare a peer report's SourceID with the identity of the peer that \
        sent it.",
};

pub const HOOKS: &[Hook] = &[Hook::Refused(check)];

/// A smaller fall is too like a change in demand.
const LEAST_JUDGED: f64 = 0.25;
/// How closely the fall must match the report, as a share of the earlier traffic.
const MATCH: f64 = 0.2;

fn check(network: &NetworkView<'_>, window: &AbatementWindow) -> Option<Measured> {
    let (earlier, during) = (
        window.earlier().filter(|_| !window.had_entries && !window.disrupted)?,
        window.while_asked(|_| true),
    );
    let allowed = |level, tally: &Tally| {
        if let Level::Reduction(percent) = level {
            tally.seconds * (1.0 - f64::from(percent) / 100.0)
        } else {
            0.0
        }
    };
    let allowed_seconds: f64 =
        window.counts.in_force.iter().map(|(level, tally)| allowed(*level, tally)).sum();
    let asked = 1.0 - (allowed_seconds + window.counts.allowance / earlier.rate()) / during.seconds;
    let passed = |tally: &Tally| {
        (
            tally.dispositions.forwarded as f64,
            (tally.dispositions.received() - tally.dispositions.unknown) as f64,
        )
    };
    let level = |tally: &Tally| {
        if window.role == Role::Agent { passed(tally).0 / passed(tally).1 } else { tally.rate() }
    };
    let chance = match window.role {
        Role::Endpoint => rate_too_high(
            earlier.sent as f64,
            earlier.seconds,
            during.sent as f64,
            during.seconds,
            window.dispersion(),
        ),
        Role::Agent => share_too_high(
            passed(earlier).0,
            passed(earlier).1,
            passed(&during).0,
            passed(&during).1,
        ),
        Role::DistantAgent => return None,
    };
    let fall = 1.0 - level(&during) / level(earlier);
    // Traffic that stays down after the report is over fell for some other reason.
    let after = &window.counts.ramp;
    let stayed_down = after.seconds >= 2.0
        && level(after) < level(&during) + 0.1 * (level(earlier) - level(&during));
    let follows = asked >= LEAST_JUDGED
        && fall >= asked / 2.0
        && (fall - asked).abs() <= MATCH
        && !stayed_down;
    let message = format!(
        "cut its traffic to {} by {} (to {} requests) when a peer report of {} asked for {}",
        network.label(window.peer),
        percent(fall),
        window.counts.messages.sent.count,
        network.identities.text(window.key.subject),
        percent(asked)
    );
    (follows && is_rare(chance, 1)).then(|| {
        Measured::of(window, RULE.likely(window.key.node, message), &window.counts.messages.sent)
    })
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn client_rates(during: f64, after: f64) -> Vec<(&'static str, String)> {
        let mut scenario = Scenario::new();
        for (_, time) in Scenario::ticks(1.0..OVERLOAD.start, 100.0)
            .chain(Scenario::ticks(OVERLOAD, during))
            .chain(Scenario::ticks(OVERLOAD.end..20.0, after))
        {
            let olr = if time < OVERLOAD.end {
                peer_report(HSS, 1, 60, 30)
            } else {
                peer_report(HSS, 2, 0, 0)
            };
            let (asked, answer) = ([peer_offer(MME)], [peer_reply(HSS), olr]);
            let answer = &answer[..1 + usize::from(time >= OVERLOAD.start)];
            scenario.trip(time, &[MME, DRA, HSS]).carrying([&asked, &asked, answer, answer]);
        }
        scenario
            .outcome()
            .faults()
            .into_iter()
            .filter(|fault| fault.0 != "peer-olr-to-non-supporter")
            .collect()
    }

    #[test]
    fn a_rate_that_follows_the_report_down_and_up() {
        assert_eq!(client_rates(40.0, 100.0), [("foreign-peer-olr-obeyed", MME.to_string())]);
    }

    #[test]
    fn a_steady_rate_or_a_lasting_fall() {
        assert_eq!(client_rates(100.0, 100.0), []);
        assert_eq!(client_rates(40.0, 40.0), []);
    }
}
