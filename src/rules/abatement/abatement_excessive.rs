use crate::findings::{is_rare, too_many};
use crate::measure::Rejections;
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "abatement-excessive",
    severity: Severity::Warning,
    blames: "the agent",
    source: "RFC 7683 §5.2.3, RFC 8581 §5",
    requirement: Requirement::Should,
    what: "During an episode, an agent rejects over 15 points more than it must or may abate, \
        as by throttling again what a client has abated.",
    why: "Far more requests fail than the overloaded node asked for.",
    remedy: "Have the agent leave host and realm abatement to clients that announce support. \
        First rule out the innocent causes: policy limits, configured weights, and sticky \
        sessions that cannot be moved.",
};

pub const HOOKS: &[Hook] = &[Hook::Rejections(check)];

const TOLERANCE: f64 = 0.15;

fn check(network: &NetworkView<'_>, period: &Rejections) -> Option<Measured> {
    // Reports may reach it in a direction that the capture lacks.
    let last = |end| {
        network.connections.endpoint(end).last_message.unwrap_or(network.connections.of(end).opened)
    };
    let is_one_way = |&end: &EndpointId| last(end) - last(end.peer()) > Time::seconds(1);
    if network.topology.linked(period.agent)?.endpoints.iter().any(is_one_way) {
        return None;
    }
    let (received, throttled) = (period.received as f64, period.throttled.count as f64);
    let fair = (period.permitted / received + period.usual_share).clamp(0.01, 1.0);
    if throttled / received <= fair + TOLERANCE || !is_rare(too_many(throttled, received, fair), 1)
    {
        return None;
    }
    let message = format!(
        "rejected {} of {} requests ({}) during overload, where it could abate {}",
        period.throttled.count,
        period.received,
        percent(throttled / received),
        percent(period.permitted / received)
    );
    Some(Measured {
        violation: RULE.likely(period.agent, message),
        related: None,
        messages: period.throttled.clone(),
    })
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn rejecting(tenths: usize) -> Scenario {
        agent(
            40,
            |n, time| if n % 10 < tenths && OVERLOAD.contains(&time) { Reject(5012) } else { Pass },
        )
    }

    #[test]
    fn far_more_than_was_asked() {
        rejecting(7).shows_only("abatement-excessive", DRA, Likely);
    }

    #[test]
    fn a_little_more() {
        rejecting(5).is_silent();
    }
}
