//! The traffic of the whole period, by command and by requesting endpoint.

use std::ops::RangeInclusive;

use super::counts::Counts;
use super::outcomes::Outcomes;
use super::series::Series;
use crate::journal::Paired;
use crate::limits;
use crate::net::EndpointId;
use crate::state::{Stage, Transaction};
use crate::time::Time;

#[derive(Clone, Debug, Default)]
pub struct CommandTraffic {
    pub requests: u64,
    pub outcomes: Outcomes,
}

#[derive(Clone, Debug)]
pub struct Totals {
    /// By application and command code; `None` sums those past the limit.
    pub commands: Series<Option<(u32, u32)>, CommandTraffic>,
    /// Only answers to captured requests count here.
    pub endpoints: Series<EndpointId, Counts>,
}

impl Default for Totals {
    fn default() -> Totals {
        let endpoints = Series::whole(2 * limits::TRACKED_CONNECTIONS);
        Totals { commands: Series::whole(limits::COMMANDS), endpoints }
    }
}

impl Totals {
    /// `period` is the part of the capture that the user asks about.
    #[inline]
    pub fn count(&mut self, now: Time, transaction: Transaction, period: &RangeInclusive<Time>) {
        let Transaction { requester, application, command, mut stage, .. } = transaction;
        // A request is unanswered in the period in which it was sent.
        let time = if let Stage::Overdue { sent } = stage { sent } else { now };
        if !period.contains(&time) {
            return;
        }
        let traffic = self.commands.row(time, Some((application, command)), |_| None);
        match &mut stage {
            Stage::Sent => traffic.requests += 1,
            Stage::Overdue { .. } => {}
            Stage::Answered { result, request } => {
                traffic.outcomes.add(*result, request.map(|request| request.latency), 1);
                let Some(Paired { sent, late, .. }) = request else { return };
                *late &= period.contains(&sent.time);
            }
        }
        self.endpoints.row(time, requester, |endpoint| endpoint).add(&stage);
    }

    /// Those within the limit.
    pub fn known_commands(&self) -> impl Iterator<Item = ((u32, u32), &CommandTraffic)> {
        self.commands.rows().filter_map(|(codes, traffic)| Some(((*codes)?, traffic)))
    }
}
