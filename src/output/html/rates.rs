//! Requests, errors and latency over time, for the whole capture and for each node.

use std::collections::BTreeMap;
use std::io;

use serde::Serialize;

use crate::engine::Analysis;
use crate::output::document::{Traffic, What};
use crate::output::timeline;

const MOST_INTERVALS: u64 = 160;
/// In an average interval. With fewer, a chart shows mostly chance.
const LEAST_MESSAGES: u64 = 50;
/// Past this many, a node counts only towards the total.
const MOST_NODES: usize = 1000;

/// A count for each interval, up to the last that has one.
#[derive(Default, Serialize)]
pub struct Series {
    name: String,
    sent: Vec<u64>,
    received: Vec<u64>,
    /// Answers with a result of 3000 or more, whether it gave them or got them.
    errors: Vec<u64>,
    /// The mean of the answers that it gave, in milliseconds.
    latency: Vec<f64>,
    #[serde(skip)]
    answers: Vec<u64>,
}

impl Series {
    fn add_latency(&mut self, index: usize, traffic: &Traffic) {
        let Some(seconds) = traffic.mean_response_time.filter(|_| traffic.answers > 0) else {
            return;
        };
        add(&mut self.answers, index, traffic.answers);
        self.latency.resize(self.answers.len(), 0.0);
        let mean = &mut self.latency[index];
        *mean += (seconds * 1e3 - *mean) * traffic.answers as f64 / self.answers[index] as f64;
        *mean = (*mean * 100.0).round() / 100.0;
    }
}

pub struct Rates {
    pub interval: f64,
    pub total: Series,
    /// Busiest first.
    pub nodes: Vec<Series>,
}

pub fn measure(analysis: &Analysis) -> io::Result<Rates> {
    let span = timeline::span(analysis);
    let intervals =
        (analysis.first_pass.tracker.counts().messages / LEAST_MESSAGES).clamp(30, MOST_INTERVALS);
    let step = timeline::round_interval(&span, intervals as i64);
    let (mut total, mut nodes) = (Series::default(), BTreeMap::<String, Series>::new());
    timeline::events(analysis, Some(step), |event| {
        let What::Traffic(traffic) = &event.what else { return Ok(()) };
        let start = event.time - traffic.interval - span.start().as_seconds();
        let index = (start / step.as_seconds()).round() as usize;
        add(&mut total.sent, index, traffic.requests);
        add(&mut total.errors, index, traffic.errors);
        total.add_latency(index, traffic);
        for (name, is_sender) in [(&event.node, true), (&traffic.peer, false)] {
            if nodes.len() < MOST_NODES || nodes.contains_key(name) {
                let node = nodes.entry(name.clone()).or_default();
                add(
                    if is_sender { &mut node.sent } else { &mut node.received },
                    index,
                    traffic.requests,
                );
                add(&mut node.errors, index, traffic.errors);
                if !is_sender {
                    node.add_latency(index, traffic);
                }
            }
        }
        Ok(())
    })?;
    let mut nodes: Vec<_> = nodes.into_iter().map(|(name, node)| Series { name, ..node }).collect();
    nodes
        .sort_by_key(|node| std::cmp::Reverse(node.sent.iter().chain(&node.received).sum::<u64>()));
    Ok(Rates { interval: step.as_seconds(), total, nodes })
}

fn add(counts: &mut Vec<u64>, index: usize, count: u64) {
    if count > 0 {
        counts.resize(counts.len().max(index + 1), 0);
        counts[index] += count;
    }
}
