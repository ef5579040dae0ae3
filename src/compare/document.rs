//! The document of `compare`, and its table.

use std::collections::BTreeSet;
use std::io;

use foldhash::HashMap;
use schemars::JsonSchema;
use serde::Serialize;

use super::change::Change;
use super::side::Side;
use super::{network, traffic, verdicts};
use crate::inspect::short_names;
use crate::output::document::SCHEMA;
use crate::output::table::Page;
use crate::output::text::{counted, harmless};

const MOST_SHOWN: usize = 25;

/// The output of `compare`.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Comparison {
    pub schema: u32,
    pub before: Compared,
    pub after: Compared,
    /// Largest first. What chance explains is left out.
    pub changes: Vec<Change>,
    /// What was not compared.
    pub notes: Vec<String>,
    #[serde(skip)]
    nodes: BTreeSet<String>,
}

/// A capture, or a period of one.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Compared {
    pub files: Vec<String>,
    /// In seconds since that capture's first packet.
    pub from: f64,
    pub to: f64,
    /// A relayed request counts once.
    pub requests: u64,
}

impl Comparison {
    pub fn new(sides: [&Side; 2]) -> Comparison {
        let mut changes =
            [verdicts::changes(sides), network::changes(sides), traffic::changes(sides)].concat();
        changes.sort_by(|a, b| b.size.total_cmp(&a.size));
        let [before, after] = sides.map(|side| Compared {
            files: side.report.check.capture.files.clone(),
            from: side.span[0].as_seconds(),
            to: side.span[1].as_seconds(),
            requests: side.total.whole.requests,
        });
        let notes = [
            (
                sides.iter().any(|side| side.is_cut),
                "Only the busiest links, commands and results were compared.",
            ),
            (
                before.requests.min(after.requests) < 100,
                "With so few requests, only a large change can show.",
            ),
        ];
        Comparison {
            schema: SCHEMA,
            before,
            after,
            changes,
            notes: notes.into_iter().filter(|note| note.0).map(|note| note.1.into()).collect(),
            nodes: sides
                .iter()
                .flat_map(|side| &side.report.nodes)
                .map(|node| node.name.clone())
                .collect(),
        }
    }

    pub fn draw(&self, page: &mut Page<'_>) -> io::Result<()> {
        for (name, side) in [("before", &self.before), ("after ", &self.after)] {
            let files = match &side.files[..] {
                [file] => harmless(file).into_owned(),
                files => counted(files.len() as u64, "file"),
            };
            let requests = counted(side.requests, "request");
            page.dim(
                0,
                &format!("{name}  {files}, {:.1} s to {:.1} s: {requests}", side.from, side.to),
            )?;
        }
        page.blank()?;
        match self.changes.len() as u64 {
            0 => page.text(0, "Nothing changed beyond what chance explains.")?,
            count => page
                .text(0, &format!("{} beyond chance, largest first.", counted(count, "change")))?,
        }
        let names: Vec<_> = self.nodes.iter().map(String::as_str).collect();
        let short: HashMap<_, _> = names.iter().copied().zip(short_names(&names)).collect();
        let row = |change: &Change| {
            let nodes = change.subject.split(" → ").map(|name| *short.get(name).unwrap_or(&name));
            let [before, after] = change.shown.clone();
            let subject = nodes.collect::<Vec<_>>().join(" → ");
            [change.kind.into(), subject, change.measure.clone(), before, after, change.amount()]
        };
        let headings = ["", "where", "what", "before>", "after>", "change>"];
        page.table(0, headings, page.first(&self.changes, MOST_SHOWN).iter().map(row))?;
        page.rest(0, &self.changes, MOST_SHOWN)?;
        let is_new = |change: &&Change| (change.kind, change.direction) == ("incident", "new");
        for incident in self.changes.iter().filter(is_new).take(3) {
            page.blank()?;
            page.text(0, &incident.message)?;
        }
        self.notes.iter().try_for_each(|note| page.dim(0, note))
    }
}
