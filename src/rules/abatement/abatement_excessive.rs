use crate::findings::{is_rare, too_many};
use crate::measure::Rejections;
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "abatement-excessive",
    severity: Severity::Warning,
    blames: "the agent",
    source: "RFC 7683 §5.2.3, RFC 8581 §5",
    what: "During an episode, an agent rejects over 15 points more than it owes or may abate, \
        as by throttling again what a client has abated.",
    why: "Far more requests fail than the overloaded node asked for.",
    remedy: "Have the agent leave host and realm abatement to clients that announce support. \
        First rule out the innocent causes: policy limits, configured weights, and sticky \
        sessions that cannot be moved.",
    check: Check::Stateful,
};

const TOLERANCE: f64 = 0.15;

pub fn check(scene: &Scene<'_>, spell: &Rejections) -> Option<Measured> {
    // Reports may reach it in a direction that the capture lacks.
    let last = |end| scene.links.side(end).last_message.unwrap_or(scene.links.link(end).opened);
    let is_one_way = |&end: &End| last(end) - last(end.peer()) > Time::seconds(1);
    if scene.topology.linked(spell.agent)?.ends.iter().any(is_one_way) {
        return None;
    }
    let (received, throttled) = (spell.received as f64, spell.throttled as f64);
    let fair = (spell.permitted / received + spell.usual_share).clamp(0.01, 1.0);
    if throttled / received <= fair + TOLERANCE || !is_rare(too_many(throttled, received, fair), 1)
    {
        return None;
    }
    let message = format!(
        "rejected {} of {} requests ({}) during overload, where it could abate {}",
        spell.throttled,
        spell.received,
        percent(throttled / received),
        percent(spell.permitted / received)
    );
    Some(Measured {
        charge: RULE.likely(spell.agent, message),
        context: None,
        samples: spell.samples,
        count: spell.throttled,
    })
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn rejecting(tenths: usize) -> Lab {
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
