use crate::diameter::overload::SourceField;
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "source-id-mismatch",
    severity: Severity::Error,
    blames: "the author of the SourceID",
    source: "RFC 8581 §6, RFC 8583 §6.1",
    requirement: Requirement::Must,
    what: "A node writes a SourceID that is not its own identity, in features, a peer report or \
        a load.",
    why: "Receivers compare it with their peer's identity, and ignore the report or load when \
        it differs.",
    remedy: "Set the SourceID to the very identity that the node gives in its CER, in full.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    let (author, source, own) = for_one_hop(hop).or_else(|| for_a_host(hop))?;
    Some(
        RULE.broken_by(
            author,
            format!("writes SourceID {}, but is {}", hop.text(source), hop.text(own)),
        )
        .at(Field::SourceId),
    )
}

fn for_one_hop(hop: &Hop<'_>) -> Option<(Author, Identity, Identity)> {
    let (topology, names) = (hop.network.topology, hop.network.identities);
    let stated = topology.stated(hop.sender);
    let is_written = |source| match hop.provenance {
        Provenance::Nothing => true,
        Provenance::Copy(_) => hop.avps.adds_source(source),
        Provenance::Outside | Provenance::Lost => false,
    };
    let in_features =
        hop.overload.features_source().filter(|&source| hop.copy().is_some() && is_written(source));
    hop.overload.peer_sources().find_map(|(field, source)| {
        if topology.contradicts(hop.sender, source, names) {
            let stated = stated?;
            // Nobody behind the sender would write the first label of the sender's name.
            let shortened = source == names.first_label(stated.name)
                && hop.avps.received.is_none()
                && !hop.node.relays
                && hop.avps.origin_host.is_none_or(|host| names.first_label(host) != source);
            // A back-to-back agent makes its own requests, but may copy its client's SourceID into them.
            let may_be_copied = hop.copy().is_none() && topology.is_other_node(hop.sender, source);
            let seen = is_written(source) && !stated.basis.is_inferred() && !may_be_copied;
            return (is_written(source) || shortened).then_some((
                Author { node: hop.node.id, seen },
                source,
                stated.name,
            ));
        }
        let own = in_features
            .filter(|&own| field != SourceField::Features && own != source && is_written(source))?;
        (stated.is_none() || hop.is_named(own)).then_some((hop.sender_as_author(), source, own))
    })
}

fn for_a_host(hop: &Hop<'_>) -> Option<(Author, Identity, Identity)> {
    let origin = hop.avps.origin_host.filter(|_| hop.answer.is_some())?;
    let sources = || hop.overload.loads_of(LoadType::HOST).filter_map(|load| load.source);
    // With the host's own load there too, the other may be an agent's addition.
    if sources().any(|source| source == origin) {
        return None;
    }
    sources().filter(|&source| hop.node.name() != Some(source)).find_map(|source| {
        let author = hop.author(Attribution::Origin, |_| true)?;
        Some((author, source, origin))
    })
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    #[test]
    fn against_a_stated_name() {
        Scenario::direct(&[peer_offer("mme1")], &[features(1)]).shows_only(
            "source-id-mismatch",
            MME,
            Proven,
        );
        Scenario::direct(&[], &[host_load("hss9.example.net", 5)]).shows_only(
            "source-id-mismatch",
            HSS,
            Proven,
        );
    }

    #[test]
    fn against_the_agents_own_features() {
        let answer = [peer_reply(DRA), peer_report("other.example.net", 1, 50, 30)];
        Scenario::relayed([&[peer_offer(MME)], &[peer_offer(DRA)], &[features(1)], &answer])
            .without_names()
            .shows_only("source-id-mismatch", DRA, Likely);
    }

    #[test]
    fn an_inferred_name_is_contradicted_only_by_its_own_label() {
        let offering =
            |source| Scenario::direct(&[peer_offer(source)], &[features(1)]).without_names();
        offering("mme1").shows_only("source-id-mismatch", MME, Likely);
        offering("front.example.org").is_silent();
    }

    #[test]
    fn letter_case_does_not_matter() {
        Scenario::direct(&[peer_offer("MME1.Example.ORG")], &[peer_reply(HSS)]).is_silent();
    }
}
