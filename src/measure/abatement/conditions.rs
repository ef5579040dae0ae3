//! What the rest of the network asked for, as far as it bears on an agent's entry.

use super::traffic::IN_FLIGHT;
use super::window::{AbatementWindow, Conditions, HALF_RAMP, Role};
use crate::diameter::overload::ReportType;
use crate::measure::history::{OverloadHistory, Scope};
use crate::time::Time;
use crate::topology::NodeId;

/// The conditions in the last bucket and application asked about, which all their windows share.
#[derive(Clone, Default)]
pub struct ConditionsCache {
    subject: Option<(Time, u32)>,
    /// The share that passes host and realm reports.
    passing: f64,
    calm: bool,
    /// The last agent asked about, and the share that passes its own reports.
    agent: Option<(NodeId, f64)>,
}

impl ConditionsCache {
    #[inline(never)]
    pub fn of(
        &mut self,
        history: &OverloadHistory,
        window: &AbatementWindow,
        application: u32,
        time: Time,
    ) -> Conditions {
        if window.role != Role::Agent {
            return Conditions { relief: 0.0, calm: true };
        }
        let passing = |scope| {
            1.0 - history.highest(Some(application), scope, time - IN_FLIGHT, time + IN_FLIGHT)
        };
        if self.subject.replace((time, application)) != Some((time, application)) {
            let [host, realm] = [ReportType::HOST, ReportType::REALM].map(Scope::Anywhere);
            self.passing = passing(host).min(passing(realm));
            self.calm = history.is_calm(application, time - HALF_RAMP, time + IN_FLIGHT);
            self.agent = None;
        }
        let node = window.key.node;
        let known = self.agent.filter(|agent| agent.0 == node);
        let (_, own) =
            *self.agent.insert(known.unwrap_or_else(|| (node, passing(Scope::ReportedBy(node)))));
        Conditions {
            relief: (1.0 - self.passing * own).min(0.99),
            calm: window.end.is_some() && self.calm,
        }
    }
}
