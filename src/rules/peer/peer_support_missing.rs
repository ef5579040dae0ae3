use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "peer-support-missing",
    severity: Severity::Error,
    blames: "the sender",
    source: "RFC 8581 §6.1",
    requirement: Requirement::Must,
    what: "A node that shows peer support on a connection, before and after, sends features \
        with neither the peer-report bit nor a SourceID: in a request whose features it \
        wrote, or in an answer to a request that showed support.",
    why: "Support is judged for each transaction, so these carry no peer report.",
    remedy: "Have the node announce peer support in every request, and in every answer to a \
        supporting peer.",
};

pub const HOOKS: &[Hook] = &[Hook::Stateful(state::<State>)];

#[derive(Clone, Default)]
struct State {
    streams: Slots<(EndpointId, u32), Omissions>,
}

impl Stateful for State {
    /// The stream, and whether the message shows support.
    type Prepared = (Slot, bool);

    fn prepare(&mut self, hop: &Hop<'_>, _: Option<&RequestPattern>) -> Option<Self::Prepared> {
        let features = hop.overload.features.filter(|_| {
            hop.network.may_show(hop.network.evidence.of(hop.sender).sent_plain_features)
                && !hop.node.is_doubtful()
                && hop.node.peer_support.contains(&hop.application)
        })?;
        let owed = match hop.answer {
            None => hop.wrote_features() && !matches!(hop.provenance, Provenance::Outside),
            Some(_) => {
                !hop.is_rejection()
                    && hop
                        .whole_request()
                        .is_some_and(|request| request.surely_shows_peer_support())
            }
        };
        let (shows, omits) = (
            hop.shows_peer_support(),
            owed && !features.has_peer_bit() && features.source.is_none(),
        );
        Some((
            (shows || omits).then(|| self.streams.slot((hop.sender, hop.application))).flatten()?,
            shows,
        ))
    }

    fn on_message(
        &mut self,
        &(slot, shows): &Self::Prepared,
        seen: &Seen,
        context: &mut RuleContext<'_>,
    ) {
        let (&(endpoint, _), stream) = self.streams.at_mut(slot);
        let author = Author { node: context.network.topology.node(endpoint).id, seen: true };
        if !shows {
            stream.omitted(context.batch(seen.at), author);
        } else if let Some(omission) = stream.kept(seen.at) {
            context.file_omission(
                RULE.broken_by(author, "leaves its peer support out of some messages".into())
                    .at(Field::Features),
                omission,
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn in_between(request: Avp, answer: Avp) -> Scenario {
        let mut scenario = Scenario::direct(&[peer_offer(MME)], &[peer_reply(HSS)]);
        scenario.trip(2.0, &[MME, HSS]).carrying([&[request], &[answer]]);
        scenario.trip(3.0, &[MME, HSS]).carrying([&[peer_offer(MME)], &[peer_reply(HSS)]]);
        scenario
    }

    #[test]
    fn whoever_lapses_first_is_charged() {
        in_between(features(1), features(1)).shows_only("peer-support-missing", MME, Proven);
        in_between(peer_offer(MME), features(1)).shows_only("peer-support-missing", HSS, Proven);
    }

    #[test]
    fn not_under_a_guessed_name() {
        in_between(peer_offer(MME), features(1)).without_names().is_silent();
    }
}
