//! Tells from where an SCTP endpoint sends its data that it has given up on a path (RFC 9260 §6.4).

use std::net::SocketAddr;

use super::signal::Signal;
use crate::time::Time;

/// Packets of new data in a row that make an address the primary. An endpoint that shares its
/// load among paths has no such run.
const PRIMARY_RUN: u8 = 8;
/// A change of path this soon after a retransmission to another address follows from it.
const FAILOVER_TIME: Time = Time::seconds(10);

#[derive(Default)]
pub struct PathUse {
    /// Where new data goes, and for how many packets it has.
    current: Option<(SocketAddr, u8)>,
    retransmitted_elsewhere: Option<Time>,
    failed: Option<SocketAddr>,
}

impl PathUse {
    pub fn retransmission(&mut self, to: SocketAddr, now: Time) {
        if self.current.is_some_and(|(current, _)| current != to) {
            self.retransmitted_elsewhere = Some(now);
        }
    }

    #[inline]
    pub fn new_data(&mut self, to: SocketAddr, now: Time) -> Option<Signal> {
        let (current, run) = self.current.get_or_insert((to, 0));
        if *current == to {
            *run = run.saturating_add(1);
            return None;
        }
        let (old, run) = self.current.replace((to, 1))?;
        if self.failed.take_if(|failed| *failed == to).is_some() {
            return Some(Signal::PathRestored(to));
        }
        let timed_out = self.retransmitted_elsewhere.take()?;
        (run >= PRIMARY_RUN && now - timed_out <= FAILOVER_TIME).then(|| {
            self.failed = Some(old);
            Signal::PathFailed(old)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn addresses() -> [SocketAddr; 2] {
        ["192.0.2.9:3868", "198.51.100.9:3868"].map(|address| address.parse().unwrap())
    }

    fn settled() -> PathUse {
        let mut paths = PathUse::default();
        assert!((0..20).all(|_| paths.new_data(addresses()[0], Time::ZERO).is_none()));
        paths
    }

    #[test]
    fn new_data_that_follows_a_retransmission_to_another_address_is_a_failover() {
        let ([primary, other], mut paths) = (addresses(), settled());
        paths.retransmission(other, Time::seconds(1));
        assert_eq!(paths.new_data(primary, Time::seconds(1)), None);
        assert_eq!(paths.new_data(other, Time::seconds(2)), Some(Signal::PathFailed(primary)));
        assert_eq!(paths.new_data(primary, Time::seconds(9)), Some(Signal::PathRestored(primary)));
    }

    #[test]
    fn a_change_of_primary_and_load_sharing_are_no_failure() {
        let ([primary, other], mut paths) = (addresses(), settled());
        assert_eq!(paths.new_data(other, Time::seconds(1)), None);
        for _ in 0..20 {
            paths.retransmission(primary, Time::seconds(2));
            assert_eq!([primary, other].map(|to| paths.new_data(to, Time::seconds(2))), [None; 2]);
        }
    }
}
