use crate::journal::{Entry, Record};
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "olr-missing",
    severity: Severity::Warning,
    blames: "the author of the report",
    source: "RFC 7683 §5.2.3",
    requirement: Requirement::Should,
    what: "For over 2 s a node sends its active host or realm report to others, and never to a \
        direct peer that announces DOIC and does not hold the report. Rate reports are for one \
        target each, and so are not judged.",
    why: "That peer does not abate, so the others must give up more, or the node stays \
        overloaded.",
    remedy: "Have the node put its report in every answer to a request with OC-Supported-Features. \
        First rule out a policy that keeps reports from that peer.",
};

pub const HOOKS: &[Hook] = &[Hook::Stateful(state::<State>)];

const LASTING: Time = Time::seconds(2);
const LEAST_ANSWERS: u32 = 3;
/// More repeats than changes of the report could explain.
const REPEATING: u32 = 50;

/// One author's reports of one type, in one application and on one subject.
type Topic = (NodeId, ReportType, u32, Option<Identity>);

/// An episode, by the reports that were sent in it.
#[derive(Clone, Copy)]
struct Reporting {
    first: MessageRef,
    last: Time,
    expires: Time,
    /// How often a report went to a peer that held one already.
    repeats: u32,
}

#[derive(Clone, Copy, Default)]
struct Peer {
    /// It holds a report at least until then.
    holds_until: Time,
    /// The first answer without one since, and how many there were.
    omitted: Option<(Time, u32)>,
}

#[derive(Clone, Default)]
struct State {
    episodes: Slots<Topic, Option<Reporting>>,
    peers: Slots<(Topic, NodeId), Peer>,
}

/// What an answer says of one topic: its report's validity, if it has one.
#[derive(Clone, Copy)]
struct Said {
    episode: Slot,
    peer: Slot,
    sender: EndpointId,
    validity: Option<Time>,
    is_reduction: bool,
}

impl Stateful for State {
    type Prepared = [Said; 2];

    fn prepare(&mut self, hop: &Hop<'_>, _: Option<&RequestPattern>) -> Option<Self::Prepared> {
        let reports = hop.network.evidence.usage(hop.avps.origin_host?).reports;
        let is_own = match hop.provenance {
            Provenance::Nothing => !hop.node.relays,
            // An agent may report for servers that have no support.
            Provenance::Copy(copy) => copy.features.is_none() && copy.reports.is_empty(),
            _ => false,
        };
        hop.whole_request().filter(|_| reports && is_own)?.overload.features?;
        let features = hop.overload.features?;
        let mut said = |kind| {
            let subject = if kind == ReportType::HOST {
                hop.avps.origin_host
            } else {
                hop.answer?.origin_realm
            };
            let (topic, report) = (
                (hop.node.id, kind, hop.application, subject),
                hop.overload.reports_of(kind).next(),
            );
            let by_loss = Selection::of(features.bits()) == Selection::One(Algorithm::Loss);
            Some(Said {
                episode: self.episodes.slot(topic)?,
                peer: self.peers.slot((topic, hop.receiver().id))?,
                sender: hop.sender,
                validity: report.map(|report| Time::seconds(report.lifetime().into())),
                is_reduction: by_loss
                    && report.map_or(!hop.is_rejection(), |report| report.reduction > Some(0)),
            })
        };
        Some([said(ReportType::HOST)?, said(ReportType::REALM)?])
    }

    fn on_message(&mut self, both: &Self::Prepared, seen: &Seen, context: &mut RuleContext<'_>) {
        for said in both {
            match said.validity {
                Some(validity) => self.reported(said, validity, seen.at),
                None if said.is_reduction => _ = self.omitted(said, seen, context),
                None => {}
            }
        }
    }

    fn on_record(&mut self, record: &Record, context: &mut RuleContext<'_>) {
        if let Entry::Restarted { host, .. } = record.entry {
            let node = context.network.topology.named(host);
            self.peers
                .iter_mut()
                .filter(|(key, _)| key.1 == node)
                .for_each(|(_, peer)| *peer = Peer::default());
        }
    }
}

impl State {
    fn reported(&mut self, said: &Said, validity: Time, at: MessageRef) {
        let told = Peer { holds_until: at.time + validity, omitted: None };
        let is_repeat = std::mem::replace(&mut self.peers[said.peer], told).holds_until > at.time;
        let episode = &mut self.episodes[said.episode];
        let running = episode.filter(|episode| at.time < episode.expires);
        let (first, repeats) = running.map_or((at, 0), |episode| {
            (episode.first, episode.repeats.saturating_add(is_repeat.into()))
        });
        *episode = said.is_reduction.then_some(Reporting {
            first,
            last: at.time,
            expires: at.time + validity,
            repeats,
        });
    }

    fn omitted(&mut self, said: &Said, seen: &Seen, context: &mut RuleContext<'_>) -> Option<()> {
        let (episode, asked) = (self.episodes[said.episode]?, seen.request?.time);
        let (&((author, kind, ..), receiver), peer) = self.peers.at_mut(said.peer);
        // A late answer may have been made before the episode.
        if asked <= episode.first.time || asked < peer.holds_until {
            return None;
        }
        let (since, count) = peer
            .omitted
            .filter(|omitted| omitted.0 > episode.first.time)
            .unwrap_or((seen.at.time, 0));
        peer.omitted = Some((since, count.saturating_add(1)));
        if episode.last.min(asked) - since <= LASTING
            || count + 1 < LEAST_ANSWERS
            || asked - episode.last > LASTING
        {
            return None;
        }
        // A node that does not repeat its reports may have sent this one before the capture, or in
        // a lost packet.
        let (network, connection) = (context.network, context.network.connections.of(said.sender));
        let may_predate =
            !connection.connection.from_start && episode.first.time - connection.opened < LASTING;
        let lost =
            network.connections.lost_on(said.sender, episode.first.time - Time::millis(100), since);
        if (episode.repeats >= REPEATING || !(may_predate || lost))
            && network.same_clock(episode.first, seen.at)
        {
            let message = format!(
                "sends its {} report to others, but not to {}",
                kind.name(),
                network.label(receiver)
            );
            context.file(
                &RULE.broken_by(Author { node: author, seen: true }, message),
                &[episode.first],
                seen.at,
            );
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn reporting_to_the_second(in_answer: impl Fn(usize) -> bool) -> Scenario {
        let (mut scenario, answer) = (Scenario::new(), [features(1), report(HOST, 1, 10, 30)]);
        for (n, time) in Scenario::ticks(1.0..6.0, 10.0) {
            scenario.trip(time, &[MME, HSS]).carrying([&[features(1)], &answer]);
            scenario
                .trip(time + 0.05, &[MME2, HSS])
                .carrying([&[features(1)], &answer[..1 + usize::from(in_answer(n))]]);
        }
        scenario
    }

    #[test]
    fn one_client_is_never_told() {
        reporting_to_the_second(|_| false).shows_only("olr-missing", HSS, Proven);
    }

    #[test]
    fn once_is_enough() {
        reporting_to_the_second(|n| n == 3).is_silent();
    }
}
