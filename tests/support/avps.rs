//! The overload and load AVPs, as a conforming node writes them.

use super::message::{Avp, group, text, uint32, uint64};

pub const HOST: u32 = 0;
pub const REALM: u32 = 1;
pub const PEER: u32 = 2;

/// OC-Supported-Features with this vector.
pub fn features(vector: u64) -> Avp {
    group(621, [uint64(622, vector)])
}

/// The features of a request from a node that supports peer reports.
pub fn peer_offer(name: &str) -> Avp {
    features(0x11).with(text(649, name))
}

/// The features of such a node's answer.
pub fn peer_reply(name: &str) -> Avp {
    peer_offer(name).with(uint64(648, 1))
}

/// A report under the loss algorithm.
pub fn report(kind: u32, sequence: u64, percent: u32, validity: u32) -> Avp {
    group(
        623,
        [uint64(624, sequence), uint32(626, kind), uint32(627, percent), uint32(625, validity)],
    )
}

pub fn rate_report(kind: u32, sequence: u64, rate: u32, validity: u32) -> Avp {
    report(kind, sequence, 0, validity).without(627).with(uint32(670, rate))
}

pub fn peer_report(name: &str, sequence: u64, percent: u32, validity: u32) -> Avp {
    report(PEER, sequence, percent, validity).with(text(649, name))
}

pub fn host_load(name: &str, value: u64) -> Avp {
    group(650, [uint32(651, 0), uint64(652, value), text(649, name)])
}

pub fn peer_load(name: &str, value: u64) -> Avp {
    group(650, [uint32(651, 1), uint64(652, value), text(649, name)])
}
