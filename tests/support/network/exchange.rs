//! What requests and answers say, before they are encoded.

use super::{Id, Kind};

pub const LOSS: u64 = 0x1;
pub const RATE: u64 = 0x4;
pub const PEER: u64 = 0x10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Features {
    pub vector: u64,
    pub source: Option<Id>,
    pub peer_algorithm: Option<u64>,
}

impl Features {
    pub fn new(vector: u64) -> Features {
        Features { vector, source: None, peer_algorithm: None }
    }
}

#[derive(Clone, Debug)]
pub struct Request {
    /// Its End-to-End Id.
    pub number: u32,
    pub session: u32,
    pub origin: Id,
    pub realm: Id,
    pub host: Option<Id>,
    /// CC-Request-Type: 1 starts a session, 2 is within one, 3 ends one.
    pub step: u32,
    pub priority: Option<u32>,
    pub features: Option<Features>,
    pub route: Vec<Id>,
    pub resent: bool,
    /// How often its user has tried before.
    pub tries: u32,
}

impl Request {
    pub fn shows_peer_support(&self, sender: Id) -> bool {
        self.features.is_some_and(|offer| offer.vector & PEER != 0 && offer.source == Some(sender))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Level {
    Percent(u32),
    PerSecond(u32),
}

#[derive(Clone, Copy, Debug)]
pub struct Report {
    pub kind: Kind,
    pub author: Id,
    pub sequence: u64,
    pub level: Level,
    pub validity: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct Load {
    pub of_peer: bool,
    pub source: Id,
    pub value: u64,
}

#[derive(Clone, Debug)]
pub struct Answer {
    pub origin: Id,
    pub result: u32,
    pub features: Option<Features>,
    pub reports: Vec<Report>,
    pub loads: Vec<Load>,
}

impl Answer {
    pub fn new(origin: Id, result: u32) -> Answer {
        Answer { origin, result, features: None, reports: Vec::new(), loads: Vec::new() }
    }
}
