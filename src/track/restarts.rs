//! Tells restarts from Origin-State-Id (RFC 6733 §8.16).

use std::collections::BTreeSet;

use foldhash::HashMap;

use crate::diameter::Identity;
use crate::time::Time;

/// Some nodes put the time of day in the AVP. A value that never lasted this long is such a one.
const STEADY: Time = Time::seconds(2);
/// An older value this long after a newer one is no straggler.
const STATE_ID_OVERLAP: Time = Time::seconds(5);

struct HostState {
    state: u32,
    first: Time,
    last: Time,
    has_risen: bool,
    /// The lower value that was seen last.
    rival: Option<u32>,
}

#[derive(Default)]
pub struct Restarts {
    hosts: HashMap<Identity, HostState>,
    /// Identities that keep sending two values, as two machines with one name do.
    pub shared: BTreeSet<Identity>,
}

impl Restarts {
    /// Whether this value shows a restart that is worth saying.
    pub fn observe(&mut self, host: Identity, state: u32, now: Time) -> bool {
        let new = |has_risen, rival| HostState { state, first: now, last: now, has_risen, rival };
        let known = self.hosts.entry(host).or_insert(new(false, None));
        if state > known.state {
            let worth_saying = !known.has_risen || known.last - known.first > STEADY;
            *known = new(true, Some(known.state));
            return worth_saying;
        }
        if state == known.state {
            known.last = now;
        } else if known.rival.replace(state) == Some(state)
            && known.last - known.first > STATE_ID_OVERLAP
            && now - known.last < STATE_ID_OVERLAP
        {
            self.shared.insert(host);
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(states: impl Fn(u32) -> u32) -> (usize, bool) {
        let mut restarts = Restarts::default();
        let said = (0..60)
            .filter(|&second| {
                restarts.observe(Identity::SOMEONE, states(second), Time::seconds(second.into()))
            })
            .count();
        (said, !restarts.shared.is_empty())
    }

    #[test]
    fn each_real_restart_is_said() {
        assert_eq!(run(|second| 100 + second / 20), (2, false));
    }

    #[test]
    fn a_value_that_keeps_rising_is_said_once() {
        assert_eq!(run(|second| 100 + second), (1, false));
    }

    #[test]
    fn two_values_side_by_side_are_two_machines() {
        assert!(run(|second| 100 + second % 2).1);
    }
}
