use super::context::rounded;
use schemars::JsonSchema;
use serde::Serialize;

use super::Context;
use super::state::percent_busy;
use crate::measure::{LoadDistribution, NextHop};

/// One node's load over time, as any node heard it.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct LoadSource {
    pub source: String,
    /// `host` or `peer`.
    #[serde(rename = "type")]
    pub kind: &'static str,
    /// Its highest load, in percent.
    pub peak_busy: f64,
    /// Each holds until the next. A long run of changes is thinned out.
    pub values: Vec<LoadStep>,
}

#[derive(Clone, Copy, Debug, Serialize, JsonSchema)]
pub struct LoadStep {
    pub time: f64,
    /// 65535 is idle, and 0 fully loaded.
    pub value: u16,
    /// The same as a percentage, where 100 is fully loaded.
    pub busy: f64,
}

#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Split {
    pub node: String,
    pub application_id: u32,
    pub realm: Option<String>,
    /// False where a hop has only a guessed name or none; naming it would settle that.
    pub judged: bool,
    pub hops: Vec<Hop>,
}

#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Hop {
    pub node: String,
    pub requests: u64,
    /// The percentage that the hops' load values call for, taken as weights; null where the
    /// node never held them all.
    pub due_share: Option<f64>,
    /// The percentage that it got over the same time.
    pub share: f64,
    /// When it was first chosen, and each time that it was again after leaving.
    pub joined: Vec<f64>,
    pub left: Vec<f64>,
}

pub fn sources(context: &Context<'_>, distribution: &LoadDistribution) -> Vec<LoadSource> {
    let sources = distribution.histories.iter().map(|(&(source, kind), history)| LoadSource {
        source: context.network.identities.text(source).into(),
        kind: kind.name(),
        peak_busy: percent_busy(history.lowest),
        values: history
            .values
            .all()
            .iter()
            .map(|&(time, value)| LoadStep {
                time: time.as_seconds(),
                value,
                busy: percent_busy(value),
            })
            .collect(),
    });
    let mut sources: Vec<_> = sources.collect();
    sources.sort_by(|a, b| (&a.source, a.kind).cmp(&(&b.source, b.kind)));
    sources
}

pub fn splits(context: &Context<'_>, distribution: &LoadDistribution) -> Vec<Split> {
    let network = &context.network;
    let choices = distribution.splits.iter().filter(|(_, split)| split.hops.len() > 1);
    let splits = choices.map(|(key, split)| {
        let (sent, weighed): (u64, u64) = split
            .hops
            .iter()
            .fold((0, 0), |sum, hop| (sum.0 + hop.sent, sum.1 + split.weighed(hop).got));
        let percent = |part: f64, whole: u64| rounded(100.0 * part / whole as f64, 1);
        let when = |hop: &NextHop, present| {
            hop.presence
                .all()
                .iter()
                .filter(|step| step.1 == present)
                .map(|step| step.0.as_seconds())
                .collect()
        };
        let hops = split.hops.iter().map(|hop| Hop {
            node: network.label(hop.node),
            requests: hop.sent,
            due_share: (weighed > 0).then(|| percent(split.weighed(hop).due, weighed)),
            share: if weighed > 0 {
                percent(split.weighed(hop).got as f64, weighed)
            } else {
                percent(hop.sent as f64, sent)
            },
            joined: when(hop, true),
            left: when(hop, false),
        });
        let mut hops: Vec<_> = hops.collect();
        hops.sort_by(|a, b| a.node.cmp(&b.node));
        let realm = key.realm.map(|realm| network.identities.text(realm).into());
        Split {
            node: network.label(key.node),
            application_id: key.application,
            realm,
            judged: !split.doubtful,
            hops,
        }
    });
    let mut splits: Vec<_> = splits.collect();
    splits.sort_by(|a, b| a.node.cmp(&b.node));
    splits
}
