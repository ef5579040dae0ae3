use std::cell::Cell;

use crate::rules::prelude::*;
use crate::state::{CachedSlot, REORDER_TOLERANCE, reacting_key};

pub const RULE: Rule = Rule {
    id: "olr-end-not-heard",
    severity: Severity::Warning,
    blames: "the author of the report",
    source: "RFC 7683 §5.2.1.4, §5.2.3",
    requirement: Requirement::Should,
    what: "After ending a report with validity 0, a node answers a direct peer for over 2 s \
        without it, though that peer never got that OLR and its entry has over 5 s to run.",
    why: "That peer goes on turning traffic away for an overload that is past.",
    remedy: "Have the node repeat the OLR with validity 0 until every earlier \
        report would have expired.",
};

pub const HOOKS: &[Hook] = &[Hook::Stateful(state::<State>)];

/// An entry that is about to expire anyway needs no OLR with validity 0.
const WORTH_ENDING: Time = Time::seconds(5);

#[derive(Clone)]
struct MissingEnd {
    sender: EndpointId,
    key: OcsKey,
    cached: Cell<CachedSlot>,
    end: Slot,
}

#[derive(Clone, Default)]
struct State {
    /// Each reporter's first OLR with validity 0 after its last episode, by type and application.
    ends: Slots<(NodeId, ReportType, Option<u32>), Option<MessageRef>>,
    /// For each reacting entry and reporter, the first answer since that end that lacked it.
    silences: Slots<(OcsKey, NodeId), Option<Time>>,
}

impl Stateful for State {
    type Prepared = Box<[MissingEnd]>;

    fn on_report(&mut self, update: &ReportUpdate, _: &mut RuleContext<'_>) {
        // A rate is aimed at one target, and may end for that one alone.
        let for_all = update.key.kind == ReportType::PEER
            || update.report.level.algorithm() == Algorithm::Loss;
        if update.taken
            && update.report.lifetime == 0
            && for_all
            && let Some(end) =
                self.ends.entry((update.key.node, update.key.kind, update.key.application))
        {
            *end = Some(update.at);
        }
    }

    fn prepare(&mut self, hop: &Hop<'_>, _: Option<&RequestPattern>) -> Option<Self::Prepared> {
        let request = hop.whole_request().filter(|request| request.overload.features.is_some())?;
        if hop.node.is_doubtful()
            || hop.is_rejection()
            || !hop.network.evidence.reporting_applications.contains(&hop.application)
        {
            return None;
        }
        let direct = |kind| {
            if kind == ReportType::PEER {
                request.shows_peer_support()
            } else {
                let reports = |host| hop.network.evidence.usage(host).reports;
                matches!(hop.provenance, Provenance::Nothing)
                    && hop.avps.origin_host.is_some_and(reports)
            }
        };
        let kinds = [ReportType::HOST, ReportType::REALM, ReportType::PEER].into_iter();
        let omissions = kinds
            .filter(|&kind| direct(kind) && hop.overload.reports_of(kind).next().is_none())
            .filter_map(|kind| {
                let report =
                    Report { kind: Some(kind), source: hop.node.name(), ..Report::default() };
                let key = reacting_key(hop, &report, hop.answer?.origin_realm)?;
                Some(MissingEnd {
                    sender: hop.sender,
                    key,
                    cached: Cell::default(),
                    end: self.ends.slot((hop.node.id, kind, key.application))?,
                })
            });
        Some(omissions.collect::<Box<[_]>>()).filter(|omissions| !omissions.is_empty())
    }

    fn on_message(
        &mut self,
        omissions: &Self::Prepared,
        seen: &Seen,
        context: &mut RuleContext<'_>,
    ) {
        for &MissingEnd { sender, key, ref cached, end } in omissions {
            let (Some(end), network, now) = (self.ends[end], context.network, seen.at.time) else {
                continue;
            };
            let Some(Some(entry)) = context.replay.tables.ocs.slots.get_cached(&key, cached) else {
                continue;
            };
            let reporter = network.topology.node(sender).id;
            // A late answer may have been made before the end.
            let unheard = entry.asks().is_some()
                && seen.request.is_some_and(|request| request.time > end.time)
                && entry.last_repeat < end.time
                && network.topology.node(entry.sender).id == reporter;
            if !unheard || entry.expires - now <= WORTH_ENDING {
                continue;
            }
            let Some(silence) = self.silences.entry((key, reporter)) else { continue };
            let since = *silence.insert(silence.filter(|&since| since >= end.time).unwrap_or(now));
            // An end that is sent once is in the first answer after it, which the capture may lack.
            let lost = network.connections.lost_on(sender, entry.last_repeat, since);
            if now - since > REORDER_TOLERANCE && !lost && network.same_clock(end, seen.at) {
                let message = format!(
                    "ended its {} report, but does not tell {}",
                    key.kind.name(),
                    network.label(key.node)
                );
                context.file(
                    &RULE.broken_by(Author { node: reporter, seen: false }, message),
                    &[entry.since, end],
                    seen.at,
                );
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn ending(validity: u32, told: bool) -> Scenario {
        let mut scenario = host_reports(&[(1.0, 1, 20, validity), (3.0, 2, 0, 0)]);
        scenario
            .trip(2.0, &[MME2, HSS])
            .carrying([&[features(1)], &[features(1), report(HOST, 1, 20, validity)]]);
        for time in [4.0, 5.0, 6.5] {
            let answer = [features(1), report(HOST, 2, 0, 0)];
            scenario
                .trip(time, &[MME2, HSS])
                .carrying([&[features(1)], &answer[..1 + usize::from(told && time == 5.0)]]);
        }
        scenario
    }

    #[test]
    fn a_second_client_is_never_told() {
        ending(30, false).shows_only("olr-end-not-heard", HSS, Likely);
    }

    #[test]
    fn told_once_or_about_to_expire() {
        ending(30, true).is_silent();
        ending(9, false).is_silent();
    }
}
