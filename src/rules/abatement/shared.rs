//! Tests and wording that several abatement rules share.

use crate::findings::{is_rare, rate_too_high, share_too_high};
use crate::measure::{PRIORITY_SHARE, Role, Watch};
use crate::rules::prelude::*;

/// Which requests an entry covers, to follow the word "requests".
pub fn covered(scene: &Scene<'_>, watch: &Watch) -> String {
    let subject = scene.names.text(watch.key.subject);
    match watch.key.kind {
        ReportType::HOST => format!("for {subject}"),
        ReportType::REALM => format!("for realm {subject}"),
        _ => format!("for peer {subject}"),
    }
}

/// The traffic under a total stop, if it is clearly more than priority requests would explain.
pub fn breaks_total_stop(watch: &Watch, stop: Level, tolerance: f64, burst: f64) -> Option<Tally> {
    let (tally, (before, seconds)) = (watch.while_asked(|level| level == stop), watch.demand()?);
    // What an agent may let through follows what it receives, which may have grown.
    let allowed_seconds =
        PRIORITY_SHARE * tally.seconds.max(tally.fates.received() as f64 * seconds / before);
    let chance =
        rate_too_high(tally.sent as f64, allowed_seconds, before, seconds, watch.dispersion());
    (tally.sent as f64 > tolerance * allowed_seconds * before / seconds + burst
        && is_rare(chance, 2))
    .then_some(tally)
}

/// How many covered requests met this fate and how many there were, if that is clearly how the
/// agent abates: it befalls them more than other requests, and more than proper throttling does.
pub fn abates_by(watch: &Watch, fate: impl Fn(&Fates) -> u64) -> Option<(u64, u64)> {
    let (tally, others) = (watch.while_asked(|_| true), &watch.counts.others);
    let (count, received) = (fate(&tally.fates), tally.fates.received());
    // With its server unreachable, an agent fails far more than it owes, and passes nothing on.
    let outage =
        watch.disrupted || (tally.owed > 0.0 && count as f64 > tally.owed + 0.25 * received as f64);
    let chance = share_too_high(
        count as f64,
        received as f64,
        fate(others) as f64,
        others.received() as f64,
    );
    (watch.role == Role::Agent
        && !outage
        && count > tally.fates.throttled / 2
        && is_rare(chance, 1))
    .then_some((count, received))
}
