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
    check: Check::Stateful,
};

#[derive(Clone, Default)]
pub struct State {
    /// By end, application, Destination-Host and Destination-Realm.
    streams: Slots<(End, u32, Option<Name>, Option<Name>), Lapses>,
}

impl State {
    pub fn refused(&self) -> u64 {
        self.streams.refused
    }
}

impl Stateful for State {
    /// The stream, and whether the request announces.
    type Cue = (Slot, bool);

    fn cue(&mut self, hop: &Hop<'_>, request: Option<&RequestShape>) -> Option<Self::Cue> {
        let request = request.filter(|_| matches!(hop.earlier, Earlier::Nothing))?;
        let clues = hop.scene.clues.end(hop.sender);
        let wavers = clues.announces && hop.scene.may_show(clues.sent_bare_request);
        let key =
            (hop.sender, hop.application, request.destination_host, request.destination_realm);
        Some((wavers.then(|| self.streams.slot(key)).flatten()?, hop.content.features.is_some()))
    }

    #[inline(always)]
    fn observe(&mut self, &(slot, announces): &Self::Cue, seen: &Seen, court: &mut Court<'_>) {
        let (&(end, ..), stream) = self.streams.at_mut(slot);
        let lapse = if announces { stream.kept(seen.at) } else { stream.lapsed_again(seen.at) };
        if let Some(lapse) = lapse {
            let author = Author { node: court.scene.topology.node(end).id, seen: true };
            court.file_lapse(
                RULE.charge(author, "leaves OC-Supported-Features out of some requests".into()),
                lapse,
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn announcing(pattern: &str) -> Lab {
        let mut lab = Lab::new();
        for (n, mark) in pattern.chars().enumerate() {
            let trip = lab.trip(1.0 + n as f64, &[MME, HSS]);
            if mark == '+' {
                trip.asking(features(1));
            }
        }
        lab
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
        let mut lab = announcing("++");
        lab.trip(1.5, &[MME, HSS]).to(HSS);
        lab.is_silent();
    }
}
