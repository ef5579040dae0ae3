use super::shared::{breaks_total_stop, covered};
use crate::findings::{is_rare, too_many};
use crate::measure::Reaction;
use crate::measure::{AbatementWindow, Role};
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "abatement-ignored",
    severity: Severity::Error,
    blames: "the reacting node",
    source: "RFC 7683 §6.3",
    requirement: Requirement::Must,
    what: "A node abates under half of what it was asked to. An agent seen on both sides is \
        measured on the requests that it receives. An endpoint is judged by whether its rate \
        steps down when the level rises, and up when it falls.",
    why: "The overloaded node gets no relief from it, and so asks the nodes that do obey for \
        ever more.",
    remedy: "Enable abatement on the node, or have it stop announcing support so that an agent \
        abates for it. For an endpoint, first rule out a rise in demand, and traffic moved \
        from a link outside the capture.",
};

pub const HOOKS: &[Hook] = &[Hook::Abatement(check)];

fn check(network: &NetworkView<'_>, window: &AbatementWindow) -> Option<Measured> {
    let (detail, is_proven) = match window.role {
        Role::Agent => of_agent(window)?,
        Role::Endpoint => under_total_stop(window).or_else(|| by_steps(window))?,
        Role::DistantAgent => return None,
    };
    let sent = &window.counts.messages.sent;
    let message = format!(
        "sent {} requests {} while asked to cut {}. {detail}",
        sent.count,
        covered(network, window),
        asked(window)?
    );
    let author = Author { node: window.key.node, seen: is_proven };
    Some(Measured::of(window, RULE.broken_by(author, message), sent))
}

fn asked(window: &AbatementWindow) -> Option<String> {
    Some(match window.reductions()? {
        (lowest, _, highest) if lowest == highest => format!("{lowest} %"),
        (lowest, mean, highest) => format!("{lowest} to {highest} % ({mean:.0} % on average)"),
    })
}

fn of_agent(window: &AbatementWindow) -> Option<(String, bool)> {
    let (tally, meant) = (window.under_reductions(), window.meant());
    let (received, forwarded) =
        (tally.dispositions.received() as f64, tally.dispositions.forwarded as f64);
    let is_too_many = |most: f64| is_rare(too_many(forwarded, received, most / received), 1);
    if forwarded <= meant.requests - meant.owed / 2.0
        || meant.owed == 0.0
        || !is_too_many(meant.most_left)
    {
        return None;
    }
    let achieved = Reaction::of(window).achieved_reduction?;
    let detail = format!("It abated {} of those that it received for there", percent(achieved));
    // Short of that, the finding rests on its earlier split.
    Some((detail, is_too_many(received - tally.owed)))
}

fn by_steps(window: &AbatementWindow) -> Option<(String, bool)> {
    let step = window.steps.clearest.filter(|_| window.steps.is_guilty())?;
    let (before, after) = if step.is_rise { (step.open, step.cut) } else { (step.cut, step.open) };
    let mut detail = format!(
        "At {:.2} the level went from {} to {} %, and its rate from {:.0}/s to {:.0}/s, not to {:.0}/s",
        step.time,
        before.percent,
        after.percent,
        before.rate(),
        after.rate(),
        before.rate() * after.passing(1.0) / before.passing(1.0)
    );
    if window.steps.steps > 1 {
        detail += &format!("; that is the clearest of {} changes", window.steps.steps);
    }
    Some((detail, false))
}

fn under_total_stop(window: &AbatementWindow) -> Option<(String, bool)> {
    let tally = breaks_total_stop(window, Level::Reduction(100), 1.0, 0.0)?;
    Some((
        format!(
            "Under the total stop it sent {:.0}/s, against {:.0}/s before",
            tally.rate(),
            window.earlier()?.rate()
        ),
        true,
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
