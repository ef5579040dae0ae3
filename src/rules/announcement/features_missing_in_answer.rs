use crate::diameter::Header;
use crate::journal::AnswerPattern;
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "features-missing-in-answer",
    severity: Severity::Error,
    blames: "the answerer",
    source: "RFC 7683 §5.1.2",
    requirement: Requirement::Must,
    what: "A node that announces DOIC to a peer, in one application and realm, before and after, \
        leaves its features out of an answer though the request had them; or it sends a report \
        with no features. Protocol errors, 5012 and an agent's own answers are excused.",
    why: "The features say which algorithm a report goes by. Without them the receiver may \
        conclude that the node has no overload control.",
    remedy: "Have the node put OC-Supported-Features in every answer to a request that has it.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check), Hook::Stateful(state::<State>)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    let bare_report =
        |message: &Overload| message.features.is_none() && !message.reports.is_empty();
    let report =
        hop.overload.reports.first().filter(|_| bare_report(hop.overload) && was_asked(hop))?;
    let author = hop.author(Attribution::of_report(report), bare_report)?;
    Some(
        RULE.broken_by(author, "sends a report with no OC-Supported-Features beside it".into())
            .at(Field::Report),
    )
}

/// A Diameter stack or an agent may make such an answer without asking the application.
fn is_excused(hop: &Hop<'_>) -> bool {
    let is_agents_own = hop.node.relays && !matches!(hop.provenance, Provenance::Copy(_));
    hop.answer.is_some_and(|&AnswerPattern { flags, result, .. }| {
        flags & Header::ERROR != 0
            || result.code / 1000 == 3
            || result.is_throttling()
            || result.is_too_busy()
            || is_agents_own
    })
}

fn was_asked(hop: &Hop<'_>) -> bool {
    hop.whole_request().is_some_and(|request| request.overload.features.is_some())
}

#[derive(Clone, Default)]
struct State {
    /// By the nodes that answer for the features, send them and get them; by application; and by the
    /// request's Origin-Realm.
    streams: Slots<([NodeId; 3], u32, Option<Identity>), Omissions>,
}

impl Stateful for State {
    /// The stream, and the author if the answer has no features.
    type Prepared = (Slot, Option<Author>);

    fn prepare(&mut self, hop: &Hop<'_>, _: Option<&RequestPattern>) -> Option<Self::Prepared> {
        let announces = hop.overload.features.is_some();
        if !hop.network.may_show(hop.node.sent_bare_answer)
            || !was_asked(hop)
            || (!announces && (is_excused(hop) || !hop.overload.reports.is_empty()))
        {
            return None;
        }
        // Beyond a relay, an agent on one path may add the features that another path lacks. A
        // report shows that the host takes part itself.
        let reports =
            hop.avps.origin_host.is_some_and(|host| hop.network.evidence.usage(host).reports);
        let is_relay = hop.network.evidence.of(hop.sender).acts_for_others(hop.node.name());
        if is_relay && !reports && matches!(hop.provenance, Provenance::Outside) {
            return None;
        }
        let author =
            hop.author(Attribution::Origin, |copy| !announces && copy.features.is_none())?;
        Some((
            self.streams.slot((
                [author.node, hop.node.id, hop.receiver().id],
                hop.application,
                hop.answer?.target[1],
            ))?,
            (!announces).then_some(author),
        ))
    }

    fn refused(&self) -> u64 {
        self.streams.refused
    }

    fn on_message(
        &mut self,
        &(slot, omitter): &Self::Prepared,
        seen: &Seen,
        context: &mut RuleContext<'_>,
    ) {
        let stream = &mut self.streams[slot];
        match omitter {
            Some(author) => stream.omitted(context.batch(seen.at), author),
            None => {
                if let Some(omission) = stream.kept(seen.at)
                    && let Some(author) = omission.author
                {
                    context.file_omission(
                        RULE.broken_by(
                            author,
                            "leaves OC-Supported-Features out of some answers".into(),
                        ),
                        omission,
                    );
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn omitting_once(result: u32) -> Scenario {
        let (mut scenario, with) = (Scenario::new(), [features(1)]);
        scenario.trip(1.0, &[MME, DRA, HSS]).carrying([&with, &with, &with, &with]);
        scenario.trip(2.0, &[MME, DRA, HSS]).carrying([&with, &with, &[], &[]]).result(result);
        scenario.trip(3.0, &[MME, DRA, HSS]).carrying([&with, &with, &with, &with]);
        scenario
    }

    #[test]
    fn an_omission_between_announcements() {
        omitting_once(2001).shows_only("features-missing-in-answer", HSS, Proven);
        let at_agent = omitting_once(2001).seen_at(DRA).without_names();
        at_agent.shows_only("features-missing-in-answer", HSS, Likely);
        let mut beyond_a_relay = omitting_once(2001).seen_at(MME);
        beyond_a_relay.is_silent();
        let (asked, answer) = ([features(1)], [features(1), report(HOST, 1, 10, 30)]);
        beyond_a_relay.trip(4.0, &[MME, DRA, HSS]).carrying([&asked, &asked, &answer, &answer]);
        beyond_a_relay.shows_only("features-missing-in-answer", HSS, Likely);
    }

    #[test]
    fn a_report_without_features() {
        Scenario::direct(&[features(1)], &[report(HOST, 1, 50, 30)]).shows_only(
            "features-missing-in-answer",
            HSS,
            Proven,
        );
    }

    #[test]
    fn errors_and_nodes_that_never_announce_are_excused() {
        omitting_once(3002).is_silent();
        omitting_once(5012).is_silent();
        Scenario::direct(&[features(1)], &[]).is_silent();
    }

    #[test]
    fn support_is_per_peer_and_an_application_error_is_no_excuse() {
        let mut scenario = Scenario::new();
        for time in [1.0, 3.0] {
            scenario.trip(time, &[MME, HSS]).carrying([&[features(1)], &[features(1)]]);
        }
        scenario.trip(2.0, &[MME2, HSS]).carrying([&[features(1)], &[]]);
        scenario.is_silent();
        scenario.trip(2.5, &[MME, HSS]).carrying([&[features(1)], &[]]).result(5003);
        scenario.shows_only("features-missing-in-answer", HSS, Proven);
    }
}
