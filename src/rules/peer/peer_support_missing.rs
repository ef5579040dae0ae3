use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "peer-support-missing",
    severity: Severity::Error,
    blames: "the sender",
    source: "RFC 8581 §6.1",
    what: "A node that shows peer support on a connection, before and after, sends features \
        with neither the peer-report bit nor a SourceID: in a request whose features it \
        wrote, or in an answer to a request that showed support.",
    why: "Support is judged for each transaction, so these carry no peer report.",
    remedy: "Have the node announce peer support in every request, and in every answer to a \
        supporting peer.",
    check: Check::Stateful,
};

#[derive(Clone, Default)]
pub struct State {
    streams: Slots<(End, u32), Lapses>,
}

impl Stateful for State {
    /// The stream, and whether the message shows support.
    type Cue = (Slot, bool);

    fn cue(&mut self, hop: &Hop<'_>, _: Option<&RequestShape>) -> Option<Self::Cue> {
        let features = hop.content.features.filter(|_| {
            hop.scene.may_show(hop.scene.clues.end(hop.sender).sent_plain_features)
                && !hop.node.is_doubtful()
                && hop.node.peer_support.contains(&hop.application)
        })?;
        let owed = match hop.answer {
            None => hop.wrote_features() && !matches!(hop.earlier, Earlier::Outside),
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

    #[inline(always)]
    fn observe(&mut self, &(slot, shows): &Self::Cue, seen: &Seen, court: &mut Court<'_>) {
        let (&(end, _), stream) = self.streams.at_mut(slot);
        let author = Author { node: court.scene.topology.node(end).id, seen: true };
        if !shows {
            stream.lapsed(seen.at, author);
        } else if let Some(lapse) = stream.kept(seen.at) {
            court.file_lapse(
                RULE.charge(author, "leaves its peer support out of some messages".into())
                    .at(Field::Features),
                lapse,
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn in_between(request: Avp, answer: Avp) -> Lab {
        let mut lab = Lab::direct(&[peer_offer(MME)], &[peer_reply(HSS)]);
        lab.trip(2.0, &[MME, HSS]).carrying([&[request], &[answer]]);
        lab.trip(3.0, &[MME, HSS]).carrying([&[peer_offer(MME)], &[peer_reply(HSS)]]);
        lab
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
