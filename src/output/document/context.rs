//! What every document is written with.

use crate::capture::FrameId;
use crate::engine::Results;
use crate::time::Time;
use crate::topology;
use crate::topology::NetworkView;
use std::collections::BTreeSet;

/// The version of these documents. Fields are added to it, and never renamed or taken away.
pub const SCHEMA: u32 = 1;

/// What turns ids into names, and times into timestamps.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub network: NetworkView<'a>,
    /// By the index in a frame's id.
    pub files: &'a [String],
}

impl<'a> Context<'a> {
    pub fn of(results: &Results<'a>) -> Context<'a> {
        Context { network: results.network, files: &results.summary.capture.files }
    }

    pub fn timestamp(&self, time: Time) -> String {
        (self.network.start + time).to_string()
    }

    /// The frame's file, where there are several.
    pub fn file(&self, frame: FrameId) -> Option<String> {
        self.files.get(frame.file()).filter(|_| self.files.len() > 1).cloned()
    }
}

/// To this many decimal places, so that figures do not claim more than is known.
pub fn rounded(value: f64, places: i32) -> f64 {
    (value * 10f64.powi(places)).round() / 10f64.powi(places) + 0.0
}

pub fn addresses(network: &NetworkView<'_>, node: &topology::Node) -> Vec<String> {
    let all: BTreeSet<_> = node
        .endpoints
        .iter()
        .flat_map(|&endpoint| network.connections.addresses(endpoint))
        .map(|address| address.ip())
        .collect();
    all.iter().map(ToString::to_string).collect()
}
