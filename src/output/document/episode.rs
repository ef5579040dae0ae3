use super::context::rounded;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Serialize;

use super::{Context, Level};
use crate::diameter::{RequestClass, dictionary};
use crate::measure::{self, OutcomeSummary, Role};
use crate::state::Status;

/// A spell in which one node asked for less traffic.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Episode {
    pub reporter: String,
    /// `host`, `realm` or `peer`.
    #[serde(rename = "type")]
    pub kind: &'static str,
    pub application_id: Option<u32>,
    pub subject: String,
    pub start: f64,
    /// The packet with its first report.
    pub frame: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    /// Null if it outlasts the capture.
    pub end: Option<f64>,
    /// `ended` (by an OLR with validity 0), `expired`, `zero` (it fell to 0 %) or `ongoing`.
    pub ending: &'static str,
    /// Each holds until the next. A long run of changes is thinned out.
    pub levels: Vec<Step>,
    pub reactions: Vec<Reaction>,
    /// The requests that reached the reporter during it, by their place in a session.
    pub classes: Classes,
    /// The reporter's answers in the 5 s before it.
    pub before: Outcomes,
    pub during: Outcomes,
    /// In the 5 s after it.
    pub after: Outcomes,
}

#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Step {
    pub time: f64,
    #[serde(flatten)]
    pub level: Level,
}

#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Classes {
    pub session_initiating: u64,
    pub intra_session: u64,
    pub session_ending: u64,
    pub independent: u64,
}

impl Classes {
    pub fn named(&self) -> IndexMap<&'static str, u64> {
        let counts =
            [self.session_initiating, self.intra_session, self.session_ending, self.independent];
        RequestClass::ALL.map(RequestClass::name).into_iter().zip(counts).collect()
    }
}

/// What one reacting node was asked, against what it did.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Reaction {
    pub node: String,
    /// `endpoint` or `agent`.
    pub role: &'static str,
    /// When it first got the report.
    pub heard: f64,
    pub frame: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    /// Whether it must abate: false where it or its peer may be a relay, or the report covers only
    /// some requests.
    pub owed: bool,
    /// The requests that it would have sent; null where there is no telling.
    pub offered: Option<u64>,
    pub sent: u64,
    /// These three are known only for an agent seen on both sides.
    pub diverted: Option<u64>,
    pub rejected: Option<u64>,
    pub dropped: Option<u64>,
    /// `offered` and `achieved_reduction` rest on the steps in its rate, or on its earlier split.
    pub estimated: bool,
    /// Means, in percent, of what it had surely heard 0.5 s earlier.
    pub asked_reduction: Option<f64>,
    pub achieved_reduction: Option<f64>,
    /// The same under the rate algorithm, in req/s.
    pub asked_rate: Option<f64>,
    pub achieved_rate: Option<f64>,
}

/// The results and latencies of some answers.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Outcomes {
    pub answers: u64,
    /// Commonest first.
    pub results: Vec<ResultCount>,
    /// In seconds; null with no answer to a captured request.
    pub response_time: Option<ResponseTime>,
}

#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct ResultCount {
    /// Null for answers that have none.
    pub code: Option<u32>,
    pub experimental: bool,
    pub name: Option<&'static str>,
    pub count: u64,
}

#[derive(Clone, Copy, Debug, Serialize, JsonSchema)]
pub struct ResponseTime {
    pub p50: f64,
    pub p95: f64,
    pub p99: f64,
    pub max: f64,
}

impl From<&OutcomeSummary> for Outcomes {
    fn from(summary: &OutcomeSummary) -> Outcomes {
        let results = summary.results.iter().map(|&(result, count)| ResultCount {
            code: Some(result.code).filter(|&code| code != 0),
            experimental: result.experimental,
            name: dictionary::result_name(result.code, result.experimental),
            count,
        });
        let response_time = summary.waits.map(|waits| {
            let [p50, p95, p99, max] = [waits.p50, waits.p95, waits.p99, waits.max]
                .map(|wait| rounded(wait.as_seconds(), 6));
            ResponseTime { p50, p95, p99, max }
        });
        Outcomes { answers: summary.answers, results: results.collect(), response_time }
    }
}

impl Episode {
    pub fn new(context: &Context<'_>, episode: &measure::Episode) -> Episode {
        let [session_initiating, intra_session, session_ending, independent] = episode.classes;
        let [before, during, after] = episode.outcomes.each_ref().map(Outcomes::from);
        Episode {
            reporter: context.network.label(episode.reporter),
            kind: episode.kind.name(),
            application_id: episode.application,
            subject: context.network.identities.text(episode.subject).into(),
            start: episode.start.time.as_seconds(),
            frame: episode.start.frame.number(),
            file: context.file(episode.start.frame),
            end: episode.end.map(|end| end.0.as_seconds()),
            ending: episode.end.map_or("ongoing", |(_, status)| {
                if status == Status::Active { "zero" } else { status.name() }
            }),
            levels: episode
                .levels
                .all()
                .iter()
                .map(|&(time, level)| Step { time: time.as_seconds(), level: level.into() })
                .collect(),
            reactions: episode
                .reactions
                .iter()
                .map(|reaction| Reaction::new(context, reaction))
                .collect(),
            classes: Classes { session_initiating, intra_session, session_ending, independent },
            before,
            during,
            after,
        }
    }

    /// Those in which the reporter gave any answer.
    pub fn phases(&self) -> impl Iterator<Item = (&'static str, &Outcomes)> {
        let all = [("before", &self.before), ("during", &self.during), ("after", &self.after)];
        all.into_iter().filter(|phase| phase.1.answers > 0)
    }

    /// The hardest that it asked for: the highest reduction, or else the lowest rate.
    pub fn peak(&self) -> Option<Level> {
        self.levels
            .iter()
            .map(|step| step.level)
            .max_by_key(|level| (level.reduction, level.max_rate.map(std::cmp::Reverse)))
    }
}

impl Reaction {
    fn new(context: &Context<'_>, reaction: &measure::Reaction) -> Reaction {
        let percent = |share: Option<f64>| share.map(|share| rounded(share * 100.0, 1));
        Reaction {
            node: context.network.label(reaction.key.node),
            role: if reaction.role == Role::Endpoint { "endpoint" } else { "agent" },
            heard: reaction.heard.time.as_seconds(),
            frame: reaction.heard.frame.number(),
            file: context.file(reaction.heard.frame),
            owed: reaction.binding,
            offered: reaction.offered,
            sent: reaction.sent,
            diverted: reaction.diverted,
            rejected: reaction.rejected,
            dropped: reaction.dropped,
            estimated: reaction.estimated,
            asked_reduction: percent(reaction.asked_reduction),
            achieved_reduction: percent(reaction.achieved_reduction),
            asked_rate: reaction.asked_rate.map(|rate| rounded(rate, 1)),
            achieved_rate: reaction.achieved_rate.map(|rate| rounded(rate, 1)),
        }
    }
}
