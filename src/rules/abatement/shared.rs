//! Tests and wording that several abatement rules share.

use crate::findings::{is_rare, rate_too_high, share_too_high};
use crate::measure::DRIFT;
use crate::measure::{AbatementWindow, PRIORITY_SHARE, Role};
use crate::rules::prelude::*;

/// Which requests an entry covers, to follow the word "requests".
pub fn covered(network: &NetworkView<'_>, window: &AbatementWindow) -> String {
    let subject = network.identities.text(window.key.subject);
    match window.key.kind {
        ReportType::HOST => format!("for {subject}"),
        ReportType::REALM => format!("for realm {subject}"),
        _ => format!("for peer {subject}"),
    }
}

/// The traffic under a total stop, if it is clearly more than priority requests would explain.
pub fn breaks_total_stop(
    window: &AbatementWindow,
    stop: Level,
    tolerance: f64,
    burst: f64,
) -> Option<Tally> {
    let (tally, (before, seconds)) = (window.while_asked(|level| level == stop), window.demand()?);
    // What an agent may let through follows what it receives, which may have grown.
    let received = tally.dispositions.received() as f64 * seconds / before;
    // So may an endpoint's demand, which shows in what it sent under lower levels.
    let implied = window
        .counts
        .in_force
        .iter()
        .filter(|(level, tally)| tally.sent >= 20 && (0.01..=0.9).contains(&level.owed()));
    let growth = implied
        .map(|(level, tally)| tally.rate() / (1.0 - level.owed()) * seconds / before)
        .fold(1.0, f64::max);
    let allowed_seconds = PRIORITY_SHARE * received.max(growth * tally.seconds);
    let chance = rate_too_high(
        tally.sent as f64,
        DRIFT * allowed_seconds,
        before,
        seconds,
        window.dispersion(),
    );
    (tally.sent as f64 > tolerance * allowed_seconds * before / seconds + burst
        && is_rare(chance, 2))
    .then_some(tally)
}

/// How many covered requests met this disposition and how many there were, if that is clearly how the
/// agent abates: it befalls them more than other requests, and more than proper throttling does.
pub fn abates_by(
    window: &AbatementWindow,
    disposition: impl Fn(&Dispositions) -> u64,
    excused: u64,
) -> Option<(u64, u64)> {
    let (tally, others) = (window.whole(), &window.counts.others);
    let (count, received) =
        (disposition(&tally.dispositions).saturating_sub(excused), tally.dispositions.received());
    // With its server unreachable, an agent fails far more than it must, and passes nothing on.
    let outage = window.disrupted
        || (tally.owed > 0.0
            && count.saturating_sub(disposition(&window.counts.settling.dispositions)) as f64
                > tally.owed + 0.25 * received as f64);
    let chance = share_too_high(
        count as f64,
        received as f64,
        disposition(others) as f64,
        others.received() as f64,
    );
    (window.role == Role::Agent
        && !outage
        && count > tally.dispositions.throttled / 2
        && is_rare(chance, 1))
    .then_some((count, received))
}
