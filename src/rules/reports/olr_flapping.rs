use crate::rules::prelude::*;
use crate::state::OcsChange;

pub const RULE: Rule = Rule {
    id: "olr-flapping",
    severity: Severity::Note,
    blames: "the author of the reports",
    source: "RFC 7683 §5.2.3",
    requirement: Requirement::Should,
    what: "A node goes into overload three or more times in a minute, for one entry.",
    why: "The end of each episode brings the full traffic back, which overloads the node again.",
    remedy: "Have the node lower its reduction in steps before it ends a report, or wait longer \
        before it does.",
};

pub const HOOKS: &[Hook] = &[Hook::Stateful(state::<State>)];

const WINDOW: Time = Time::seconds(60);

#[derive(Clone, Default)]
struct State {
    /// The starts of each entry's last two episodes, by its slot.
    starts: Slots<Slot, [Option<MessageRef>; 2]>,
}

impl Stateful for State {
    type Prepared = ();

    fn on_change(&mut self, change: &OcsChange, context: &mut RuleContext<'_>) {
        let begins = change.entry.asks().is_some()
            && change.previous.is_none_or(|held| held.asks().is_none());
        let Some(starts) = begins.then(|| self.starts.entry(change.slot)).flatten() else { return };
        let now = change.entry.since;
        if let [Some(first), Some(second)] = std::mem::replace(starts, [starts[1], Some(now)])
            && now.time - first.time <= WINDOW
        {
            let message =
                format!("began three {} overload episodes within a minute", change.key.kind.name());
            context.file(
                &RULE.broken_by(Author { node: change.key.node, seen: true }, message),
                &[first, second],
                now,
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn third_at(time: f64) -> Scenario {
        host_reports(&[
            (1.0, 1, 20, 30),
            (2.0, 2, 0, 0),
            (10.0, 3, 20, 30),
            (11.0, 4, 0, 0),
            (time, 5, 20, 30),
        ])
    }

    #[test]
    fn three_episodes_in_a_minute() {
        third_at(60.0).shows_only("olr-flapping", HSS, Proven);
    }

    #[test]
    fn three_in_just_over_one() {
        third_at(62.0).is_silent();
    }
}
