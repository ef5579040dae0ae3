//! One event as a line, so that a timeline can be printed as it comes.

use std::io;

use owo_colors::{OwoColorize, Style};

use super::Page;
use super::findings::colour;
use super::page::maybe;
use crate::output::document::{Event, What};
use crate::output::text::{application, count, counted, percent, seconds};

/// The columns before the description.
const LEAD: usize = 35;

pub fn event(page: &mut Page<'_>, event: &Event) -> io::Result<()> {
    let style = match &event.what {
        What::Finding(fault) => colour(fault.severity),
        What::OcsCreated(_) | What::OcsUpdated(_) => Style::new().yellow(),
        What::OcsEnded(_) | What::OcsExpired(_) => Style::new().green(),
        _ => Style::new().dimmed(),
    };
    let (frame, name) =
        (maybe(event.frame, |frame| format!("#{frame}")), format!("{:14}", event.what.name()));
    page.hanging(
        0,
        LEAD,
        &format!("{:10.3} {frame:>8} {} {}", event.time, name.style(style), describe(event)),
    )
}

/// What happened, as a sentence that starts with the node.
pub fn describe(event: &Event) -> String {
    let what = match &event.what {
        What::OcsCreated(change)
        | What::OcsUpdated(change)
        | What::OcsEnded(change)
        | What::OcsExpired(change) => {
            let entry = &change.entry;
            let verb = if change.table == "reacting" { "holds" } else { "reports" };
            let terms = if entry.status == "active" {
                format!("{} until {}", entry.level, seconds(entry.expires))
            } else {
                entry.status.into()
            };
            let target = maybe(entry.target.as_ref(), |target| format!(" for {target}"));
            format!(
                "{verb} {} {}{target}: {terms} ({}, number {})",
                entry.kind,
                entry.subject,
                application(entry.application_id),
                entry.sequence
            )
        }
        What::LoadChanged(load) => format!(
            "holds {} load of {}: {} ({} busy)",
            load.kind,
            load.source,
            load.value,
            percent(load.busy)
        ),
        What::Finding(fault) => {
            return format!(
                "{} ({} {}, ×{})",
                fault.message,
                fault.severity.name(),
                fault.rule,
                count(fault.count)
            );
        }
        What::Traffic(traffic) => format!(
            "sent {} to {} ({}): {}, {}",
            counted(traffic.requests, "request"),
            traffic.peer,
            application(traffic.application_id),
            counted(traffic.answers, "answer"),
            counted(traffic.errors, "error")
        ),
        What::PeerUp { peer } => format!("connected to {peer}"),
        What::PeerDown { peer, reason } => format!("parted from {peer} ({reason})"),
        What::NodeRestarted { origin_state_id } => {
            format!("restarted (Origin-State-Id {origin_state_id})")
        }
        What::NodeNamed { addresses, basis, .. } => {
            format!("is at {} ({basis})", addresses.first().map_or("", String::as_str))
        }
    };
    format!("{} {what}", event.node)
}
