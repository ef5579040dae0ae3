//! What one node was asked in an episode, against what it achieved.

use super::AbatementWindow;
use super::window::Role;
use crate::diameter::overload::{Algorithm, Sequence};
use crate::journal::MessageRef;
use crate::state::OcsKey;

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
    /// `offered` and the achieved reduction rest on the steps in its rate, or on its earlier split.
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
        let rate = window.while_asked(|level| level.algorithm() == Algorithm::Rate);
        let asked = window.reductions().map(|(_, mean, _)| mean / 100.0);
        let sent = window.counts.messages.sent.count;
        let achieved =
            window.steps.share_abated().zip(asked).map(|(share, asked)| (share * asked).min(1.0));
        let mut reaction = Reaction {
            key: window.key,
            sequence: window.sequence,
            heard: window.first,
            role: window.role,
            binding: window.binding,
            sent,
            diverted: None,
            rejected: None,
            dropped: None,
            offered: achieved
                .and_then(|achieved| ratio(sent as f64, 1.0 - achieved))
                .map(|offered| offered.round() as u64),
            estimated: true,
            asked_reduction: asked,
            achieved_reduction: achieved,
            asked_rate: ratio(window.counts.allowance, rate.seconds),
            achieved_rate: ratio(rate.sent as f64, rate.seconds),
        };
        if window.role == Role::Agent {
            // With several next hops, only part of what an agent receives was ever for this one.
            let loss = window.under_reductions().dispositions;
            let share = ratio(window.meant().requests, loss.received() as f64).unwrap_or(1.0);
            let whole = window.whole().dispositions;
            let offered = (whole.received() as f64 * share).round() as u64;
            reaction.diverted = Some(whole.diverted.saturating_sub(whole.received() - offered));
            reaction.rejected = Some(whole.rejected());
            reaction.dropped = Some(whole.dropped.saturating_sub(window.counts.answered_late));
            reaction.offered = Some(offered);
            reaction.estimated = offered < whole.received();
            let known = (loss.received() - loss.unknown) as f64 * share;
            reaction.achieved_reduction =
                ratio(loss.forwarded as f64, known).map(|kept| (1.0 - kept).max(0.0));
        }
        reaction
    }
}
