//! Each node's overload control state and load table at one instant.

use std::io;

use super::Page;
use super::page::maybe;
use crate::output::document::{Entry, NodeTables, State};
use crate::output::text::{application, percent};
use crate::time::{Time, TimeFormat};

pub fn state(page: &mut Page<'_>, state: &State) -> io::Result<()> {
    let (clock, time) = (page.clock, Time::from_seconds_f64(state.time));
    let zone = match clock.format {
        TimeFormat::Relative => state.timestamp.clone(),
        _ => format!("{time} after {}", clock.origin()),
    };
    page.dim(0, &format!("At {} ({zone})", clock.precisely(time, 3)))?;
    let is_empty = |node: &&NodeTables| {
        node.reacting.is_empty() && node.reporting.is_empty() && node.load.is_empty()
    };
    let (empty, holding): (Vec<_>, Vec<_>) = state.nodes.iter().partition(is_empty);
    for node in holding {
        page.section(&format!("{}{}", node.name, if node.inferred { " (inferred)" } else { "" }))?;
        entries(page, "reacting to", &node.reacting)?;
        entries(page, "reporting", &node.reporting)?;
        let rows = node.load.iter().map(|load| {
            [
                load.source.clone(),
                load.kind.into(),
                load.value.to_string(),
                percent(load.busy),
                maybe(load.frame, |frame| frame.to_string()),
            ]
        });
        page.table(2, ["load of", "type", "value>", "busy>", "frame>"], rows)?;
    }
    let names: Vec<_> = empty.iter().map(|node| node.name.as_str()).collect();
    page.blank()?;
    match names.as_slice() {
        [] if state.nodes.is_empty() => page.text(0, "No Diameter messages were found."),
        [] => Ok(()),
        names => page
            .text(0, &format!("No overload control state (OCS) or load at: {}.", names.join(", "))),
    }
}

fn entries(page: &mut Page<'_>, title: &str, entries: &[Entry]) -> io::Result<()> {
    let rows = entries.iter().map(|entry| {
        [
            format!(
                "{}{}",
                entry.subject,
                maybe(entry.target.as_ref(), |target| format!(" for {target}"))
            ),
            entry.kind.into(),
            application(entry.application_id),
            entry.status.into(),
            if entry.status == "ended" { String::new() } else { entry.level.to_string() },
            page.instant(entry.expires),
            entry.sequence.clone(),
            maybe(entry.frame, |frame| frame.to_string()),
        ]
    });
    let rows: Vec<_> = rows.collect();
    page.table(
        2,
        [title, "type>", "app>", "status>", "asks>", "until>", "sequence>", "frame>"],
        rows,
    )
}
