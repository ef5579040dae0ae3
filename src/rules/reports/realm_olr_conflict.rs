use crate::rules::prelude::*;
use crate::state::{Notice, STRAGGLING};

pub const RULE: Rule = Rule {
    id: "realm-olr-conflict",
    severity: Severity::Warning,
    blames: "the later author",
    source: "RFC 7683 §4.3",
    what: "Two hosts keep reporting on one realm, for over 2 s, with numbers or contents that \
        disagree.",
    why: "A receiver has one entry for the realm. It follows whichever host has the higher \
        number and ignores the other, whatever the realm's real state.",
    remedy: "Have the hosts of a realm share one report and its numbers, or let one agent report \
        for the realm.",
    check: Check::Stateful,
};

/// A disagreement that does not show again in this time is over.
const LULL: Time = Time::seconds(5);

#[derive(Clone, Copy)]
struct Voice {
    author: Author,
    notice: Notice,
    since: Time,
    last: Sighting,
}

/// From the first time that a host sent what another's report had already overruled.
#[derive(Clone, Copy)]
struct Dispute {
    since: Time,
    last: Time,
    /// The report that overruled it. Another host that reaches this was only lagging.
    ahead: Voice,
}

#[derive(Clone, Default)]
struct Realm {
    /// The latest two hosts to report, newest last.
    voices: [Option<Voice>; 2],
    dispute: Option<Dispute>,
}

#[derive(Clone, Default)]
pub struct State {
    /// By the reporting key, with its node taken out.
    realms: Slots<OcsKey, Realm>,
}

impl State {
    #[inline]
    pub fn observe(&mut self, offer: &Offer, court: &mut Court<'_>) {
        if offer.key.kind != ReportType::REALM || offer.by_agent {
            return;
        }
        // A message that waited behind a gap is handed over late, and would seem to lag.
        if court.scene.links.lost_from(offer.sender, offer.at.time - LULL, offer.at.time) {
            return;
        }
        let Some(realm) =
            self.realms.entry(OcsKey { node: NodeId::Remote(offer.key.subject), ..offer.key })
        else {
            return;
        };
        if let Some((later, other)) =
            realm.hear(offer).filter(|(a, b)| court.scene.same_clock(a.last, b.last))
        {
            let (name, rival) =
                (court.scene.names.text(offer.key.subject), court.scene.label(other.author.node));
            let message = format!(
                "reports on {name} with number {} ({}), while {rival} has {} ({})",
                later.notice.sequence, later.notice, other.notice.sequence, other.notice
            );
            court.file(
                &RULE.charge(later.author, message).at(Field::Report),
                &[other.last],
                later.last,
            );
        }
    }
}

impl Realm {
    /// The later and the earlier host, if this report carries on a conflict.
    fn hear(&mut self, offer: &Offer) -> Option<(Voice, Voice)> {
        let (now, notice) = (offer.at.time, offer.notice);
        if notice.lifetime == 0 {
            *self = Realm::default();
            return None;
        }
        let is_own = |voice: &Voice| voice.author.node == offer.author.node;
        let since = self
            .voices
            .iter()
            .flatten()
            .find(|voice| is_own(voice) && now - voice.last.time < LULL)
            .map_or(now, |voice| voice.since);
        let other = self.voices.iter().rev().flatten().find(|voice| !is_own(voice)).copied();
        let own = Voice { author: offer.author, notice, since, last: offer.at };
        self.voices = [other, Some(own)];
        let other = other.filter(|other| now - other.last.time < LULL)?;
        let agrees = |with: &Notice| notice.sequence == with.sequence && notice.same_terms(with);
        if agrees(&other.notice) {
            self.dispute = None;
        }
        if notice.sequence.is_after(other.notice.sequence) || agrees(&other.notice) {
            return None;
        }
        let lasting = self.dispute.filter(|dispute| {
            now - dispute.last < LULL && (is_own(&dispute.ahead) || !agrees(&dispute.ahead.notice))
        });
        let dispute = self.dispute.insert(Dispute {
            last: now,
            ..lasting.unwrap_or(Dispute { since: now, last: now, ahead: other })
        });
        (other.last.time - dispute.since > STRAGGLING).then_some(if own.since >= other.since {
            (own, other)
        } else {
            (other, own)
        })
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    /// Each host answers four times a second, with the number and level that `says` gives.
    fn two_hosts(says: impl Fn(&str, f64) -> (u64, u32)) -> Lab {
        let mut lab = Lab::new();
        for (n, time) in Lab::ticks(1.0..9.0, 8.0) {
            let (host, (number, percent)) = ([HSS, HSS2][n % 2], says([HSS, HSS2][n % 2], time));
            lab.trip(time, &[MME, host])
                .to(host)
                .carrying([&[features(1)], &[features(1), report(REALM, number, percent, 30)]]);
        }
        lab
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
