//! Which messages suffered in which incident.

use foldhash::HashMap;

use super::count::{Fate, Outcome, Outcomes};
use super::incident::{Harm, Incident, Sign};
use crate::extract::MessageId;
use crate::findings::Thresholds;
use crate::journal::Record;
use crate::state::Replay;
use crate::topology::{NetworkView, NodeId};

/// Takes a second replay of the journal, once the incidents are known. A request and its answer
/// count on the hop to the node where they suffered, so that each journey is there once.
#[derive(Default)]
pub struct Suffering {
    outcomes: Outcomes,
    /// With the incident's index.
    harms: HashMap<NodeId, Vec<(usize, Harm)>>,
}

impl Suffering {
    pub fn new(incidents: &[Incident]) -> Suffering {
        let mut suffering = Suffering::default();
        for (index, incident) in incidents.iter().enumerate() {
            incident.harms.iter().for_each(|&harm| {
                suffering.harms.entry(harm.node).or_default().push((index, harm))
            });
        }
        suffering
    }

    /// For the record that the replay has just taken: the incident's index, the request, and the
    /// answer or else the request again.
    pub fn of(
        &mut self,
        network: &NetworkView<'_>,
        replay: &Replay,
        record: &Record,
        thresholds: &Thresholds,
    ) -> Option<(usize, [MessageId; 2])> {
        let outcome = self.outcomes.of(network, replay, record, thresholds)?;
        let sender = replay.request(outcome.request).sender;
        let [requester, node] =
            [sender, sender.peer()].map(|endpoint| network.topology.node(endpoint).id);
        let beyond = outcome.beyond.map(|(host, _)| network.topology.named(host));
        let harms =
            [node].into_iter().chain(beyond).filter_map(|node| self.harms.get(&node)).flatten();
        let mut harms = harms.filter(|(_, harm)| {
            (harm.from..harm.to).contains(&outcome.sent.time)
                && harm.requester.is_none_or(|it| it == requester)
        });
        let (index, _) = harms.find(|(_, harm)| shows(&outcome, harm.sign))?;
        Some((*index, [outcome.sent.message, outcome.shown.message]))
    }
}

fn shows(outcome: &Outcome, sign: Sign) -> bool {
    match (sign, outcome.fate) {
        (Sign::Slow(least), Fate::Answered { own_time, .. }) => {
            own_time.is_some_and(|time| time >= least)
        }
        (Sign::Failed(symptom), Fate::Answered { failure, .. }) => {
            failure.or(outcome.beyond.and_then(|beyond| beyond.1)) == Some(symptom)
        }
        (Sign::Unanswered, Fate::Lost | Fate::Cut) => true,
        _ => false,
    }
}
