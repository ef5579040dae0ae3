//! Finds the stretch in which a node was furthest over its maximum rate.

use super::traffic::TICK;
use crate::measure::messages::Batch;
use crate::time::Time;

/// A rate is judged over no less than this, and a burst may hold this much of it.
const WINDOW: Time = Time::seconds(2);
const LEAST_BURST: f64 = 10.0;
/// A rate is exceeded only past this multiple of it.
pub const RATE_TOLERANCE: f64 = 1.25;

#[derive(Clone, Copy, Debug, Default)]
pub struct RatePeak {
    from: Time,
    until: Time,
    pub requests: Batch,
    /// What the maximum rates came to from its start to its end, and the highest of them.
    allowed: f64,
    pub max_rate: u32,
}

impl RatePeak {
    pub fn seconds(&self) -> f64 {
        (self.until - self.from).max(WINDOW).as_seconds()
    }

    pub fn allowed(&self) -> f64 {
        let rest = self.seconds() - (self.until - self.from).as_seconds();
        self.allowed + rest * f64::from(self.max_rate)
    }

    /// Beyond the tolerance and a burst.
    pub fn excess(&self) -> f64 {
        let burst = (WINDOW.as_seconds() * f64::from(self.max_rate)).max(LEAST_BURST);
        f64::from(self.requests.count) - RATE_TOLERANCE * self.allowed() - burst
    }
}

#[derive(Clone, Default)]
pub struct RateMeter {
    open: RatePeak,
    pub worst: Option<RatePeak>,
}

impl RateMeter {
    /// No maximum is known to hold for now.
    pub fn interrupt(&mut self) {
        self.open = RatePeak::default();
    }

    /// Extends the open stretch while it is over the rate, and else starts a new one.
    pub fn count(&mut self, bucket: Time, max_rate: u32, requests: &Batch) {
        let open = &mut self.open;
        let rate = f64::from(max_rate.max(open.max_rate));
        if bucket >= open.until {
            open.allowed += rate * (bucket - open.until).as_seconds();
            if f64::from(open.requests.count) <= RATE_TOLERANCE * open.allowed {
                *open = RatePeak { from: bucket, ..RatePeak::default() };
            }
            (open.until, open.max_rate) = (bucket + TICK, max_rate.max(open.max_rate));
            open.allowed += f64::from(max_rate) * TICK.as_seconds();
        }
        open.requests.join(*requests);
        if self.worst.is_none_or(|worst| open.excess() > worst.excess()) {
            self.worst = Some(*open);
        }
    }
}
