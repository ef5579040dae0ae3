use crate::rules::prelude::*;
use crate::state::Writer;
use crate::state::{REORDER_TOLERANCE, ValidReport};

pub const RULE: Rule = Rule {
    id: "realm-olr-conflict",
    severity: Severity::Warning,
    blames: "the later author",
    source: "RFC 7683 §4.3",
    requirement: Requirement::Neither,
    what: "Two hosts or agents keep reporting on one realm, for over 2 s, with sequence numbers or \
        contents that disagree.",
    why: "A receiver has one entry for the realm. It follows whichever host has the higher \
        sequence number and ignores the other, whatever the realm's real state.",
    remedy: "Have the hosts of a realm share one report and its sequence numbers, or let one agent \
        report for the realm.",
};

pub const HOOKS: &[Hook] = &[Hook::Stateful(state::<State>)];

/// A disagreement that does not show again in this time is over.
const QUIET: Time = Time::seconds(5);

#[derive(Clone, Copy)]
struct Reporter {
    author: Author,
    report: ValidReport,
    since: Time,
    /// When it first sent this number.
    numbered: Time,
    last: MessageRef,
}

/// From the first time that a host sent what another's report had already overruled.
#[derive(Clone, Copy)]
struct Conflict {
    since: Time,
    last: Time,
    /// The report that overruled it. Another host that reaches this was only lagging.
    ahead: Reporter,
}

#[derive(Clone, Default)]
struct Realm {
    /// The latest two hosts to report, newest last.
    voices: [Option<Reporter>; 2],
    dispute: Option<Conflict>,
}

#[derive(Clone, Default)]
struct State {
    /// By the reporting key, with its node taken out. An agent may report for hosts that do not.
    realms: Slots<(OcsKey, Writer), Realm>,
}

impl Stateful for State {
    type Prepared = ();

    fn on_report(&mut self, update: &ReportUpdate, context: &mut RuleContext<'_>) {
        if update.key.kind != ReportType::REALM || update.writer == Writer::RewritingAgent {
            return;
        }
        // A message that waited behind a gap is handed over late, and would seem to lag.
        if context.network.connections.lost_on(update.sender, update.asked, update.at.time) {
            return;
        }
        let Some(realm) = self.realms.entry((
            OcsKey { node: NodeId::Remote(update.key.subject), ..update.key },
            update.writer,
        )) else {
            return;
        };
        if let Some((later, other)) =
            realm.hear(update).filter(|(a, b)| context.network.same_clock(a.last, b.last))
        {
            let (name, rival) = (
                context.network.identities.text(update.key.subject),
                context.network.label(other.author.node),
            );
            let message = format!(
                "reports on {name} with sequence number {} ({}), while {rival} has {} ({})",
                later.report.sequence, later.report, other.report.sequence, other.report
            );
            context.file(
                &RULE.broken_by(later.author, message).at(Field::Report),
                &[other.last],
                later.last,
            );
        }
    }
}

impl Realm {
    /// The later and the earlier host, if this report carries on a conflict.
    fn hear(&mut self, update: &ReportUpdate) -> Option<(Reporter, Reporter)> {
        let (now, report) = (update.at.time, update.report);
        if report.lifetime == 0 {
            *self = Realm::default();
            return None;
        }
        let is_own = |voice: &Reporter| voice.author.node == update.author.node;
        let since = self
            .voices
            .iter()
            .flatten()
            .find(|voice| is_own(voice) && now - voice.last.time < QUIET)
            .map_or(now, |voice| voice.since);
        let other = self.voices.iter().rev().flatten().find(|voice| !is_own(voice)).copied();
        let same_number = self
            .voices
            .iter()
            .flatten()
            .find(|voice| is_own(voice) && voice.report.sequence == report.sequence);
        let numbered = same_number.map_or(now, |voice| voice.numbered);
        let own = Reporter { author: update.author, report, since, numbered, last: update.at };
        self.voices = [other, Some(own)];
        let other = other.filter(|other| now - other.last.time < QUIET)?;
        let agrees =
            |with: &ValidReport| report.sequence == with.sequence && report.same_terms(with);
        if agrees(&other.report) {
            self.dispute = None;
        }
        // A late answer may have been made before the other's report.
        if report.sequence.is_after(other.report.sequence)
            || agrees(&other.report)
            || update.asked < other.numbered
        {
            return None;
        }
        let lasting = self.dispute.filter(|dispute| {
            now - dispute.last < QUIET && (is_own(&dispute.ahead) || !agrees(&dispute.ahead.report))
        });
        let dispute = self.dispute.insert(Conflict {
            last: now,
            ..lasting.unwrap_or(Conflict { since: now, last: now, ahead: other })
        });
        (other.last.time - dispute.since > REORDER_TOLERANCE)
            .then_some(if own.since >= other.since { (own, other) } else { (other, own) })
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    /// Each host answers four times a second, with the number and level that `says` gives.
    fn two_hosts(says: impl Fn(&str, f64) -> (u64, u32)) -> Scenario {
        let mut scenario = Scenario::new();
        for (n, time) in Scenario::ticks(1.0..9.0, 8.0) {
            let (host, (number, percent)) = ([HSS, HSS2][n % 2], says([HSS, HSS2][n % 2], time));
            scenario
                .trip(time, &[MME, host])
                .to(host)
                .carrying([&[features(1)], &[features(1), report(REALM, number, percent, 30)]]);
        }
        scenario
    }

    #[test]
    fn different_numbers_or_contents() {
        two_hosts(|host, _| (if host == HSS { 100 } else { 1 }, 20)).shows_only(
            "realm-olr-conflict",
            HSS2,
            Proven,
        );
        two_hosts(|host, _| (1, if host == HSS { 20 } else { 10 })).shows_only(
            "realm-olr-conflict",
            HSS2,
            Proven,
        );
    }

    #[test]
    fn a_host_that_lags_behind_is_no_conflict() {
        two_hosts(|host, time| ((time + if host == HSS { 1.5 } else { 0.0 }) as u64, 20))
            .is_silent();
    }
}
