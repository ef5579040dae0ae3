//! How much of what an agent receives was meant for one of its next hops.

use smallvec::SmallVec;

use super::tally::Dispositions;
use crate::diameter::Identity;

/// Further destinations are counted as one.
const MOST_DESTINATIONS: usize = 32;
/// Standard deviations by which a share may be above its sample.
const MARGIN: f64 = 4.0;

/// A request's Destination-Realm and Destination-Host. Each is split in its own way, and a surge
/// changes their mix.
pub type Destination = (Option<Identity>, Option<Identity>);

#[derive(Clone, Copy, Default)]
struct Route {
    destination: Destination,
    before: Dispositions,
    during: Dispositions,
    owed: f64,
}

#[derive(Clone, Default)]
pub struct AgentSplit(SmallVec<[Route; 1]>);

/// Counts of requests, while a reduction was in force.
#[derive(Clone, Copy, Debug, Default)]
pub struct Meant {
    /// Those that the agent would have sent to the hop, and those of them that it had to abate.
    pub requests: f64,
    pub owed: f64,
    /// The most that it may have had left to send, with a margin for the size of the samples.
    pub most_left: f64,
}

impl AgentSplit {
    #[inline]
    fn route(&mut self, destination: Destination) -> &mut Route {
        let known = self.0.iter().position(|route| route.destination == destination);
        if known.is_none() && self.0.len() < MOST_DESTINATIONS {
            self.0.push(Route { destination, ..Route::default() });
        }
        let last = self.0.len() - 1;
        &mut self.0[known.unwrap_or(last)]
    }

    pub fn count_before(&mut self, destination: Destination, dispositions: Dispositions) {
        self.route(destination).before += dispositions;
    }

    #[inline]
    pub fn count_during(
        &mut self,
        destination: Destination,
        dispositions: Dispositions,
        owed: f64,
    ) {
        let route = self.route(destination);
        route.during += dispositions;
        route.owed += owed;
    }

    /// By the split before the episode. What another hop always got is not diverted.
    pub fn meant(&self) -> Meant {
        let mut meant = Meant::default();
        for route in &self.0 {
            let (before, received) = (route.before, route.during.received() as f64);
            let sample = (before.forwarded + before.diverted) as f64;
            // If the other hops now get less than they did, the split has moved this way.
            let not_elsewhere = 1.0 - route.during.diverted as f64 / received.max(1.0);
            let share = (1.0 - before.diverted as f64 / sample.max(1.0)).max(not_elsewhere);
            meant.requests += share * received;
            meant.owed += share * route.owed;
            meant.most_left += upper_bound(share, sample) * (received - route.owed);
        }
        meant
    }
}

/// Wilson's score interval.
fn upper_bound(share: f64, sample: f64) -> f64 {
    let z2 = MARGIN * MARGIN;
    let spread = MARGIN * (share * (1.0 - share) * sample + z2 / 4.0).sqrt();
    ((share * sample + z2 / 2.0 + spread) / (sample + z2)).min(1.0)
}
