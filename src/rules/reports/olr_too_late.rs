use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "olr-too-late",
    severity: Severity::Note,
    blames: "the author of the reports",
    source: "RFC 7683 §10.1",
    requirement: Requirement::Neither,
    what: "For over 2 s a node gets an author's reports only in answers that it has probably \
        given up on: those that take over 2 s, or `answer_timeout` in the configuration.",
    why: "A client discards an answer to a request that is no longer pending, with the report in \
        it. So it does not abate, just when the server most needs that.",
    remedy: "Have the server report overload before its queue grows that long, and reject at once \
        what it cannot answer in time.",
};

pub const HOOKS: &[Hook] = &[Hook::Stateful(state::<State>)];

const LASTING: Time = Time::seconds(2);

#[derive(Clone, Default)]
struct State {
    /// By author, receiver and application: the first and the last of a run of late answers.
    runs: Slots<(NodeId, NodeId, u32), Option<(MessageRef, Time)>>,
}

impl Stateful for State {
    type Prepared = (Slot, Author);

    fn prepare(&mut self, hop: &Hop<'_>, _: Option<&RequestPattern>) -> Option<Self::Prepared> {
        let report = hop.overload.reports.iter().find(|report| !report.is_end())?;
        // An agent that relays an answer has not given up on it.
        hop.request().filter(|request| request.wrote_features() && !request.node.relays)?;
        let origin = hop.avps.origin_host.filter(|_| report.is_end_to_end());
        let author = origin.map_or(hop.sender_as_author(), |host| Author {
            node: hop.network.topology.named(host),
            seen: false,
        });
        Some((
            self.runs.slot((author.node, hop.receiver().id, hop.application))?,
            Author { seen: false, ..author },
        ))
    }

    fn on_message(
        &mut self,
        &(slot, author): &Self::Prepared,
        seen: &Seen,
        context: &mut RuleContext<'_>,
    ) {
        let ((&(_, receiver, _), run), now) = (self.runs.at_mut(slot), seen.at.time);
        let timeout = context.network.answer_timeout;
        if seen.request.is_none_or(|request| now - request.time <= timeout) {
            return *run = None;
        }
        let first = run.filter(|run| now - run.1 <= LASTING).map_or(seen.at, |run| run.0);
        *run = Some((first, now));
        if now - first.time > LASTING {
            let message = format!(
                "reports to {} only in answers that take over {timeout:.1}",
                context.network.label(receiver)
            );
            context.file(&RULE.broken_by(author, message).at(Field::Report), &[first], seen.at);
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn answering_after(delay: impl Fn(usize) -> f64) -> Scenario {
        let mut scenario = Scenario::new();
        for (n, time) in Scenario::ticks(1.0..6.0, 10.0) {
            scenario
                .trip(time, &[MME, HSS])
                .carrying([&[features(1)], &[features(1), report(HOST, 1, 50, 30)]])
                .delay = delay(n);
        }
        scenario
    }

    #[test]
    fn every_answer_is_late() {
        answering_after(|_| 3.0).shows_only("olr-too-late", HSS, Likely);
    }

    #[test]
    fn some_come_in_time_or_the_client_is_known_to_wait() {
        answering_after(|n| if n % 5 == 0 { 1.9 } else { 3.0 }).is_silent();
        let settings = crate::track::Settings {
            answer_timeout: Some(crate::time::Time::seconds(4)),
            ..Default::default()
        };
        answering_after(|_| 3.0).examine(settings, Default::default()).is_silent();
    }
}
