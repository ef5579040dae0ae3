//! What one node was asked in an episode, against what it achieved.

use super::Watch;
use super::window::Role;
use crate::diameter::overload::{Algorithm, ReportType, Sequence};
use crate::journal::Sighting;
use crate::state::{Level, OcsKey};

#[derive(Clone, Copy, Debug)]
pub struct Reaction {
    pub key: OcsKey,
    pub sequence: Sequence,
    pub heard: Sighting,
    pub role: Role,
    pub binding: bool,
    pub sent: u64,
    /// Known only for an agent seen on both sides.
    pub diverted: Option<u64>,
    pub rejected: Option<u64>,
    pub dropped: Option<u64>,
    pub offered: Option<u64>,
    /// `offered` and the achieved reduction rest on the node's earlier rate.
    pub estimated: bool,
    /// Means over the time in which the node could be held to them, as shares of 1.
    pub asked_reduction: Option<f64>,
    pub achieved_reduction: Option<f64>,
    /// The same under the rate algorithm, in requests a second.
    pub asked_rate: Option<f64>,
    pub achieved_rate: Option<f64>,
}

fn ratio(part: f64, whole: f64) -> Option<f64> {
    (whole > 0.0).then(|| part / whole)
}

impl Reaction {
    pub fn of(watch: &Watch) -> Reaction {
        let loss = watch.while_asked(|level| level.algorithm() == Algorithm::Loss);
        let rate = watch.while_asked(|level| level.algorithm() == Algorithm::Rate);
        let mut whole = watch.while_asked(|_| true);
        whole += watch.counts.settling;
        let percent_seconds = watch.counts.in_force.iter().map(|(level, tally)| match level {
            Level::Reduction(percent) => f64::from(*percent) * tally.seconds,
            _ => 0.0,
        });
        let mut reaction = Reaction {
            key: watch.key,
            sequence: watch.sequence,
            heard: watch.first,
            role: watch.role,
            binding: watch.binding,
            sent: whole.sent,
            diverted: None,
            rejected: None,
            dropped: None,
            offered: watch.earlier().map(|earlier| (earlier.rate() * whole.seconds).round() as u64),
            estimated: true,
            asked_reduction: ratio(percent_seconds.sum::<f64>() / 100.0, loss.seconds)
                .filter(|&share| share > 0.0),
            achieved_reduction: watch
                .earlier()
                .and_then(|earlier| ratio(loss.sent as f64, earlier.rate() * loss.seconds))
                .map(|kept| 1.0 - kept),
            asked_rate: ratio(watch.counts.allowance, rate.seconds),
            achieved_rate: ratio(rate.sent as f64, rate.seconds),
        };
        if watch.role == Role::Agent {
            // With several next hops, only part of what an agent receives was ever for this peer.
            let before = watch.counts.baseline.fates;
            let shared = watch.key.kind == ReportType::PEER && before.diverted > 0;
            let elsewhere =
                if shared { before.diverted as f64 / before.received() as f64 } else { 0.0 };
            let offered = |received: u64| received as f64 * (1.0 - elsewhere);
            let usual_diversions = (whole.fates.received() as f64 * elsewhere).round() as u64;
            reaction.sent = whole.fates.forwarded;
            reaction.diverted = Some(whole.fates.diverted.saturating_sub(usual_diversions));
            reaction.rejected = Some(whole.fates.rejected());
            reaction.dropped = Some(whole.fates.dropped);
            reaction.offered = Some(offered(whole.fates.received()).round() as u64);
            reaction.estimated = shared;
            reaction.achieved_reduction = ratio(
                loss.fates.forwarded as f64,
                offered(loss.fates.received() - loss.fates.unknown),
            )
            .map(|kept| 1.0 - kept);
        }
        reaction
    }
}
