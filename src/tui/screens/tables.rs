//! Every node's overload and load tables at one instant.

use std::collections::BTreeSet;
use std::io;

use foldhash::HashMap;

use super::paint::{NOT_YET, PaneText, columns};
use crate::diameter::overload::IDLE_LOAD;
use crate::inspect::{Line, Role, short_names};
use crate::output::text::{application, percent, sparkline};
use crate::state::{Level, Status};
use crate::time::Time;
use crate::tui::store::{Held, Row, Snapshot};

/// The columns beside the two names.
const OTHER_COLUMNS: usize = 72;

pub struct Scope {
    /// The last message that the tables have taken in.
    pub message: u64,
    pub time: Time,
    /// `None` for every node.
    pub nodes: Option<[String; 2]>,
}

/// A star marks each entry that the last message itself set.
pub fn content(snapshot: &Snapshot, scope: &Scope, width: u16) -> io::Result<PaneText> {
    let Scope { message, time: now, ref nodes } = *scope;
    let mut tables = snapshot.history.at(message)?;
    tables.retain(|row, _| nodes.as_ref().is_none_or(|nodes| nodes.contains(&row.node)));
    if tables.is_empty() {
        let who = if nodes.is_some() { "Neither node" } else { "No node" };
        let nothing = format!("{who} holds an overload report or a load at this instant.");
        let reason = if snapshot.verdict.is_some() { &nothing } else { NOT_YET };
        return Ok(vec![Line::of(Role::Faint, format!(" {reason}"))].into());
    }
    let mut known: BTreeSet<_> =
        snapshot.verdict.iter().flat_map(|verdict| verdict.annotations.nodes()).collect();
    known.extend(tables.keys().map(|row| row.node.as_str()));
    let short = shortened(&Vec::from_iter(known), width);
    let name = |full: &str| short.get(full).copied().unwrap_or(full).to_string();
    let subject = |row: &Row| match &row.target {
        Some(target) => format!("{} {} for {}", row.kind, name(&row.subject), name(target)),
        None => format!("{} {}", row.kind, name(&row.subject)),
    };

    let (mut reports, mut loads) = (Vec::new(), Vec::new());
    for (row, change) in &tables {
        let (star, emphasis) =
            if change.message == message { ('*', Role::Strong) } else { (' ', Role::Plain) };
        let node = (emphasis, format!("{star}{}", name(&row.node)));
        let frame = (Role::Faint, change.frame.to_string());
        match change.held {
            Held::Report { sequence, reduction, rate, expires, .. } => {
                let level = reduction.map(Level::Reduction).or(rate.map(Level::MaxRate));
                let (role, asks, left) = match change.held.status(now) {
                    Status::Active => {
                        let left = format!("{:.1}", Time(expires) - now);
                        (Role::Warning, level.unwrap_or(Level::Specific).to_string(), left)
                    }
                    over => (Role::Faint, over.name().into(), String::new()),
                };
                reports.push([
                    node,
                    (Role::Plain, row.table.into()),
                    (Role::Plain, subject(row)),
                    (Role::Plain, application(row.application)),
                    (role, asks),
                    (role, left),
                    (Role::Plain, sequence.to_string()),
                    frame,
                ]);
            }
            Held::Load(value) => {
                let busy = 1.0 - f64::from(value) / IDLE_LOAD as f64;
                let gauge =
                    format!("{} {}", percent(100.0 * busy), sparkline([Some(busy)].into_iter()));
                let value = (Role::Plain, value.to_string());
                loads.push([
                    node,
                    (Role::Plain, subject(row)),
                    value,
                    (Role::Overload, gauge),
                    frame,
                ]);
            }
        }
    }
    let mut lines = Vec::new();
    if !reports.is_empty() {
        let headings = [" node", "as", "about", "app", "asks>", "left>", "sequence>", "frame>"];
        lines.extend(columns(headings, reports, width));
    }
    if !loads.is_empty() {
        lines.extend(columns([" node", "load of", "value>", "busy>", "frame>"], loads, width));
    }
    // Loads change too often to be scrolled to.
    let changed = tables.iter().position(|(row, change)| !row.is_load && change.message == message);
    Ok(PaneText { lines, focus: changed.map_or(0, |place| place + 1) })
}

/// Nothing where the whole names fit.
fn shortened<'a>(names: &[&'a str], width: u16) -> HashMap<&'a str, &'a str> {
    let widest = names.iter().map(|name| name.len()).max().unwrap_or(0);
    if OTHER_COLUMNS + 3 * widest <= width.into() {
        return HashMap::default();
    }
    names.iter().copied().zip(short_names(names)).collect()
}
