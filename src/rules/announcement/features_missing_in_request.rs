use crate::diameter::RequestClass;
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "features-missing-in-request",
    severity: Severity::Error,
    blames: "the originator",
    source: "RFC 7683 §5.1.1",
    requirement: Requirement::Must,
    what: "A node announces DOIC in some requests and not in others, for one application, \
        connection and destination; or again and again in the requests that start its sessions \
        and not in the later ones, or the other way round. A single switch is taken for a \
        reconfiguration.",
    why: "Servers send no report in answer to a request without features, and an agent may \
        abate it a second time.",
    remedy: "Have the node put OC-Supported-Features in every request. Look for a command or a \
        worker process that leaves it out.",
};

pub const HOOKS: &[Hook] = &[Hook::Stateful(state::<State>), Hook::Stateful(state::<InSessions>)];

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
        let request = request.filter(|_| wavers(hop))?;
        let key =
            (hop.sender, hop.application, request.destination_host, request.destination_realm);
        Some((self.streams.slot(key)?, hop.overload.features.is_some()))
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
        let omission = if announces {
            stream.kept(seen.at)
        } else {
            stream.omitted_again(context.batch(seen.at))
        };
        if let Some(omission) = omission {
            let author = Author { node: context.network.topology.node(endpoint).id, seen: true };
            context.file_omission(
                RULE.broken_by(author, "leaves OC-Supported-Features out of some requests".into()),
                omission,
            );
        }
    }
}

/// So many turns are no reconfiguration, whose older sessions run on as they began.
const TURNS: u32 = 3;

/// Later requests name their host, so those of one session do not share a destination.
#[derive(Clone, Default)]
struct InSessions {
    /// By endpoint, application and Destination-Realm.
    streams: Slots<(EndpointId, u32, Option<Identity>), SessionStream>,
}

#[derive(Clone, Default)]
struct SessionStream {
    /// Whether some request lacked features, and some had them: a first one, and a later one.
    seen: [[bool; 2]; 2],
    /// Some first request had a Destination-Host.
    names_host: bool,
    omissions: Omissions,
    turns: u32,
}

impl Stateful for InSessions {
    /// The stream; whether the request is a later one, announces, and names a host.
    type Prepared = (Slot, [bool; 3]);

    fn prepare(
        &mut self,
        hop: &Hop<'_>,
        request: Option<&RequestPattern>,
    ) -> Option<Self::Prepared> {
        let request =
            request.filter(|request| wavers(hop) && request.class != RequestClass::Independent)?;
        let slot = self.streams.slot((hop.sender, hop.application, request.destination_realm))?;
        let is_later = request.class != RequestClass::SessionInitiating;
        Some((
            slot,
            [is_later, hop.overload.features.is_some(), request.destination_host.is_some()],
        ))
    }

    fn on_message(
        &mut self,
        &(slot, [is_later, announces, names_host]): &Self::Prepared,
        seen: &Seen,
        context: &mut RuleContext<'_>,
    ) {
        let (&(endpoint, ..), stream) = self.streams.at_mut(slot);
        stream.seen[usize::from(is_later)][usize::from(announces)] = true;
        stream.names_host |= names_host && !is_later;
        if !announces {
            return stream
                .omissions
                .omitted(context.batch(seen.at), at_endpoint(context.network, endpoint));
        }
        let Some(omission) = stream.omissions.kept(seen.at) else { return };
        stream.turns += 1;
        // Where first requests name their hosts too, or either kind wavers, the destinations tell.
        let goes_by_place =
            !stream.names_host && stream.seen.iter().all(|&[lacked, had]| lacked != had);
        if let Some(author) = omission.author.filter(|_| goes_by_place && stream.turns >= TURNS) {
            let message =
                "has OC-Supported-Features in some requests of a session, and not in others".into();
            context.file_omission(RULE.broken_by(author, message), omission);
        }
    }
}

/// Whether it made this request, and makes some with features and some without.
fn wavers(hop: &Hop<'_>) -> bool {
    let evidence = hop.network.evidence.of(hop.sender);
    matches!(hop.provenance, Provenance::Nothing)
        && evidence.announces
        && hop.network.may_show(evidence.sent_bare_request)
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

    fn sessions(count: u32) -> Scenario {
        let mut scenario = Scenario::new();
        for time in (1..=count).map(f64::from) {
            scenario.trip(time, &[MME, HSS]).asking(uint32(416, 1)).asking(features(1));
            scenario.trip(time + 0.5, &[MME, HSS]).asking(uint32(416, 2)).to(HSS);
        }
        scenario
    }

    #[test]
    fn only_in_the_first_request_of_each_session() {
        sessions(6).shows_only("features-missing-in-request", MME, Proven);
        sessions(2).is_silent();
    }
}
