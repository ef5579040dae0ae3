use crate::diameter::LOWEST_PRIORITY;
use crate::diameter::RequestClass;
use crate::findings::{is_rare, share_too_high};
use crate::measure::{AbatementWindow, ByPriority};
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "priority-inverted",
    severity: Severity::Warning,
    blames: "the agent",
    source: "RFC 7944 §8, RFC 7683 §C.4",
    requirement: Requirement::Should,
    what: "An agent rejects high DRMP priorities, or session-ending requests, clearly more \
        often than low priorities or session-starting requests.",
    why: "The requests that matter most fail first, and sessions that cannot end keep their \
        hold on the overloaded node.",
    remedy: "Check the agent's priority order: in DRMP, 0 is the highest and 15 the lowest.",
};

pub const HOOKS: &[Hook] = &[Hook::Abatement(check)];

const MARGIN: f64 = 0.15;
const PRIORITIES: usize = LOWEST_PRIORITY as usize + 1;

/// Requests received, and rejected.
type Count = (f64, f64);

fn check(_: &NetworkView<'_>, window: &AbatementWindow) -> Option<Measured> {
    let counts = window.counts.by_priority.as_deref().filter(|_| !window.disrupted)?;
    let by_priority = (1..PRIORITIES).find_map(|split| {
        let [high, low] = inverted(priorities(counts, split))?;
        Some((format!("requests of priority 0 to {}", split - 1), high, "lower ones", low))
    });
    let by_class = || {
        inverted(classes(counts)).map(|[ending, starting]| {
            ("session-ending requests".into(), ending, "session-initiating ones", starting)
        })
    };
    let (favoured, high, others, low) = by_priority.or_else(by_class)?;
    let rejected = &window.counts.messages.rejected;
    let message = format!(
        "rejected {} requests: {} of {} {favoured}, but {} of {} {others}",
        rejected.count, high.1, high.0, low.1, low.0
    );
    Some(Measured::of(window, RULE.likely(window.key.node, message), rejected))
}

fn sum(cells: &[(u32, u32)]) -> Count {
    cells
        .iter()
        .fold((0.0, 0.0), |sum, cell| (sum.0 + f64::from(cell.0), sum.1 + f64::from(cell.1)))
}

/// High against low, among requests that are otherwise alike.
fn priorities(counts: &ByPriority, split: usize) -> impl Iterator<Item = [Count; 2]> {
    counts.iter().flatten().map(move |cells| [sum(&cells[..split]), sum(&cells[split..])])
}

/// Ending against starting, among requests that are otherwise alike.
fn classes(counts: &ByPriority) -> impl Iterator<Item = [Count; 2]> {
    let pair = [RequestClass::SessionEnding, RequestClass::SessionInitiating];
    counts.iter().flat_map(move |classes| {
        (0..PRIORITIES).map(move |at| pair.map(|class| sum(&classes[class as usize][at..=at])))
    })
}

/// The totals, if the first of each pair is clearly rejected more than the second.
fn inverted(pairs: impl Iterator<Item = [Count; 2]>) -> Option<[Count; 2]> {
    let (mut totals, mut gap, mut weight) = ([(0.0, 0.0); 2], 0.0, 0.0);
    for [first, second] in pairs.filter(|[first, second]| first.0 > 0.0 && second.0 > 0.0) {
        // Weighing each pair by itself keeps a difference between pairs from passing for one within them.
        let pair_weight = first.0 * second.0 / (first.0 + second.0);
        (gap, weight) =
            (gap + pair_weight * (first.1 / first.0 - second.1 / second.0), weight + pair_weight);
        totals = [
            (totals[0].0 + first.0, totals[0].1 + first.1),
            (totals[1].0 + second.0, totals[1].1 + second.1),
        ];
    }
    let [first, second] = totals;
    (gap > MARGIN * weight
        && is_rare(share_too_high(first.1, first.0, second.1, second.0), PRIORITIES))
    .then_some(totals)
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    /// Every other request is rejected; those have the first AVP, and the rest the second.
    fn rejecting(victims: Avp, spared: Avp) -> Scenario {
        let disposition =
            |n, time| if n % 2 == 0 && OVERLOAD.contains(&time) { Reject(5012) } else { Pass };
        agent_with(50, disposition, |n| {
            Some(if n % 2 == 0 { victims.clone() } else { spared.clone() })
        })
    }

    #[test]
    fn high_priority_or_session_endings_go_first() {
        rejecting(uint32(301, 2), uint32(301, 12)).shows_only("priority-inverted", DRA, Likely);
        rejecting(uint32(416, 3), uint32(416, 1)).shows_only("priority-inverted", DRA, Likely);
    }

    #[test]
    fn the_right_way_round() {
        rejecting(uint32(301, 12), uint32(301, 2)).is_silent();
        rejecting(uint32(416, 1), uint32(416, 3)).is_silent();
    }
}
