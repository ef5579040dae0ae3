//! The user's say in what counts as an incident.

use crate::time::Time;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Thresholds {
    /// These three apply to a node that has no calm stretch to compare with.
    pub latency: Time,
    pub unanswered: f64,
    pub rejected: f64,
    /// A node is slow at this many times its usual own time, but never below the floor.
    pub slowdown: f64,
    pub latency_floor: Time,
    /// Fewer requests than this are stray.
    pub least_requests: u32,
}

impl Default for Thresholds {
    fn default() -> Thresholds {
        Thresholds {
            latency: Time::seconds(1),
            unanswered: 0.1,
            rejected: 0.5,
            slowdown: 5.0,
            latency_floor: Time::millis(100),
            least_requests: 5,
        }
    }
}
