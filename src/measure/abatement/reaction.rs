//! What one node was asked in an episode, against what it achieved.

use super::AbatementWindow;
use super::window::Role;
use crate::diameter::overload::{Algorithm, ReportType, Sequence};
use crate::journal::MessageRef;
use crate::state::{Level, OcsKey};

#[derive(Clone, Copy, Debug)]
pub struct Reaction {
    pub key: OcsKey,
    pub sequence: Sequence,
    pub heard: MessageRef,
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
    pub fn of(window: &AbatementWindow) -> Reaction {
        let loss = window.while_asked(|level| level.algorithm() == Algorithm::Loss);
        let rate = window.while_asked(|level| level.algorithm() == Algorithm::Rate);
        let mut whole = window.while_asked(|_| true);
        whole += window.counts.settling;
        let percent_seconds = window.counts.in_force.iter().map(|(level, tally)| match level {
            Level::Reduction(percent) => f64::from(*percent) * tally.seconds,
            _ => 0.0,
        });
        let mut reaction = Reaction {
            key: window.key,
            sequence: window.sequence,
            heard: window.first,
            role: window.role,
            binding: window.binding,
            sent: whole.sent,
            diverted: None,
            rejected: None,
            dropped: None,
            offered: window
                .earlier()
                .map(|earlier| (earlier.rate() * whole.seconds).round() as u64),
            estimated: true,
            asked_reduction: ratio(percent_seconds.sum::<f64>() / 100.0, loss.seconds)
                .filter(|&share| share > 0.0),
            achieved_reduction: window
                .earlier()
                .and_then(|earlier| ratio(loss.sent as f64, earlier.rate() * loss.seconds))
                .map(|kept| 1.0 - kept),
            asked_rate: ratio(window.counts.allowance, rate.seconds),
            achieved_rate: ratio(rate.sent as f64, rate.seconds),
        };
        if window.role == Role::Agent {
            // With several next hops, only part of what an agent receives was ever for this peer.
            let before = window.counts.baseline.dispositions;
            let shared = window.key.kind == ReportType::PEER && before.diverted > 0;
            let elsewhere =
                if shared { before.diverted as f64 / before.received() as f64 } else { 0.0 };
            let offered = |received: u64| received as f64 * (1.0 - elsewhere);
            let usual_diversions =
                (whole.dispositions.received() as f64 * elsewhere).round() as u64;
            reaction.sent = whole.dispositions.forwarded;
            reaction.diverted = Some(whole.dispositions.diverted.saturating_sub(usual_diversions));
            reaction.rejected = Some(whole.dispositions.rejected());
            reaction.dropped = Some(whole.dispositions.dropped);
            reaction.offered = Some(offered(whole.dispositions.received()).round() as u64);
            reaction.estimated = shared;
            reaction.achieved_reduction = ratio(
                loss.dispositions.forwarded as f64,
                offered(loss.dispositions.received() - loss.dispositions.unknown),
            )
            .map(|kept| 1.0 - kept);
        }
        reaction
    }
}
