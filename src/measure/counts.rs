//! What a set of transactions came to.

use std::ops::AddAssign;

use crate::state::Stage;
use crate::time::Time;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Counts {
    pub requests: u64,
    pub answers: u64,
    /// Answers with a result of 3000 or more.
    pub errors: u64,
    pub too_busy: u64,
    /// Requests that waited their time, and the answers that then came.
    pub overdue: u64,
    pub late: u64,
    /// The answers to captured requests, and their latencies.
    pub paired: u64,
    pub total_latency: Time,
    pub longest_latency: Time,
}

impl Counts {
    #[inline]
    pub fn add(&mut self, stage: &Stage) {
        match stage {
            Stage::Sent => self.requests += 1,
            Stage::Overdue { .. } => self.overdue += 1,
            Stage::Answered { result, request } => {
                self.answers += 1;
                self.errors += u64::from(result.is_failure());
                self.too_busy += u64::from(result.is_too_busy());
                if let Some(request) = request {
                    self.paired += 1;
                    self.late += u64::from(request.late);
                    self.total_latency = self.total_latency + request.latency;
                    self.longest_latency = self.longest_latency.max(request.latency);
                }
            }
        }
    }
}

impl AddAssign<&Counts> for Counts {
    fn add_assign(&mut self, other: &Counts) {
        self.requests += other.requests;
        self.answers += other.answers;
        self.errors += other.errors;
        self.too_busy += other.too_busy;
        self.overdue += other.overdue;
        self.late += other.late;
        self.paired += other.paired;
        self.total_latency = self.total_latency + other.total_latency;
        self.longest_latency = self.longest_latency.max(other.longest_latency);
    }
}
