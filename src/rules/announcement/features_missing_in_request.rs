use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "features-missing-in-request",
    severity: Severity::Error,
    blames: "the originator",
    source: "RFC 7683 §5.1.1",
    what: "A node announces overload control in some requests and not in others, for one \
        application, connection and destination. A single switch is taken for a \
        reconfiguration.",
    why: "Servers send no report in answer to a request without features, and an agent may \
        abate it a second time.",
    remedy: "Have the node put OC-Supported-Features in every request. Look for a command or a \
        worker process that leaves it out.",
};

pub const HOOKS: &[Hook] = &[Hook::Stateful(state::<State>)];

#[derive(Clone, Default)]
struct State {
    /// By end, application, Destination-Host and Destination-Realm.
    streams: Slots<(EndpointId, u32, Option<Identity>, Option<Identity>), Omissions>,
}

impl Stateful for State {
    /// The stream, and whether the request announces.
    type Prepared = (Slot, bool);

    fn prepare(
        &mut self,
        hop: &Hop<'_>,
        request: Option<&RequestPattern>,
    ) -> Option<Self::Prepared> {
        let request = request.filter(|_| matches!(hop.provenance, Provenance::Nothing))?;
        let evidence = hop.network.evidence.of(hop.sender);
        let wavers = evidence.announces && hop.network.may_show(evidence.sent_bare_request);
        let key =
            (hop.sender, hop.application, request.destination_host, request.destination_realm);
        Some((wavers.then(|| self.streams.slot(key)).flatten()?, hop.overload.features.is_some()))
    }

    fn refused(&self) -> u64 {
        self.streams.refused
    }

    fn on_message(
        &mut self,
        &(slot, announces): &Self::Prepared,
        seen: &Seen,
        context: &mut RuleContext<'_>,
    ) {
        let (&(endpoint, ..), stream) = self.streams.at_mut(slot);
        let omission = if announces { stream.kept(seen.at) } else { stream.omitted_again(seen.at) };
        if let Some(omission) = omission {
            let author = Author { node: context.network.topology.node(endpoint).id, seen: true };
            context.file_omission(
                RULE.broken_by(author, "leaves OC-Supported-Features out of some requests".into()),
                omission,
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn announcing(pattern: &str) -> Scenario {
        let mut scenario = Scenario::new();
        for (n, mark) in pattern.chars().enumerate() {
            let trip = scenario.trip(1.0 + n as f64, &[MME, HSS]);
            if mark == '+' {
                trip.asking(features(1));
            }
        }
        scenario
    }

    #[test]
    fn on_and_off() {
        assert_eq!(
            announcing("+--+").shows_only("features-missing-in-request", MME, Proven).count,
            2
        );
        announcing("-+-").shows_only("features-missing-in-request", MME, Proven);
    }

    #[test]
    fn one_switch_or_another_destination_is_no_fault() {
        announcing("++--").is_silent();
        announcing("--++").is_silent();
        let mut scenario = announcing("++");
        scenario.trip(1.5, &[MME, HSS]).to(HSS);
        scenario.is_silent();
    }
}
