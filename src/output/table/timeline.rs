//! One event as a line, so that a timeline can be printed as it comes.

use std::io;

use owo_colors::{OwoColorize, Style};

use super::Page;
use super::findings::colour;
use super::page::maybe;
use crate::output::document::{Event, What};
use crate::output::text::{application, counted, percent};
use crate::time::{Clock, Time, TimeFormat};

pub fn event(page: &mut Page<'_>, event: &Event) -> io::Result<()> {
    let style = match &event.what {
        What::Finding(fault) => colour(fault.severity),
        What::IncidentStarted(_) => Style::new().red().bold(),
        What::IncidentEnded(_) => Style::new().green(),
        What::OcsCreated(_) | What::OcsUpdated(_) => Style::new().yellow(),
        What::OcsEnded(_) | What::OcsExpired(_) => Style::new().green(),
        _ => Style::new().dimmed(),
    };
    let frame = maybe(event.frame, |frame| format!("#{frame}"));
    line(page, event.time, &frame, (event.what.name(), style), &describe_on(event, page.clock))
}

pub fn line(
    page: &mut Page<'_>,
    time: f64,
    frame: &str,
    (name, style): (&str, Style),
    text: &str,
) -> io::Result<()> {
    let time = match page.clock.format {
        TimeFormat::Relative => format!("{time:10.3}"),
        _ => page.clock.precisely(Time::from_seconds_f64(time), 3),
    };
    let name = format!("{name:16}");
    let lead = time.len() + 11 + name.len();
    page.hanging(
        0,
        lead.min(page.width / 2),
        &format!("{time} {frame:>8} {} {text}", name.style(style)),
    )
}

/// What happened, as a sentence that starts with the node.
pub fn describe(event: &Event) -> String {
    describe_on(event, Clock::default())
}

fn describe_on(event: &Event, clock: Clock) -> String {
    let what = match &event.what {
        What::OcsCreated(change)
        | What::OcsUpdated(change)
        | What::OcsEnded(change)
        | What::OcsExpired(change) => {
            let entry = &change.entry;
            let verb = if change.table == "reacting" { "holds" } else { "sends" };
            let terms = if entry.status == "active" {
                format!(
                    "{} until {}",
                    entry.level,
                    clock.precisely(Time::from_seconds_f64(entry.expires), 2)
                )
            } else {
                entry.status.into()
            };
            let target = maybe(entry.target.as_ref(), |target| format!(" for {target}"));
            format!(
                "{verb} {} report on {}{target}: {terms} ({}, sequence number {})",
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
                "{} ({} {}, {})",
                fault.message,
                fault.severity.name(),
                fault.rule,
                counted(fault.count, "message")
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
        What::PeerDown { peer, reason: "disconnected" } => format!("disconnected from {peer}"),
        What::PeerDown { peer, reason: "replaced" } => {
            format!("has a new connection to {peer} in place of one that was never closed")
        }
        What::PeerDown { peer, reason } => format!("{reason} the connection to {peer}"),
        What::PeerEvent(event) => return event.message.clone(),
        What::IncidentStarted(incident) => {
            return format!("{} ({})", incident.message, incident.kind.name());
        }
        What::IncidentEnded(incident) => format!(
            "has recovered from its incident ({}), which affected {}",
            incident.kind.name(),
            counted(incident.requests, "request")
        ),
        What::NodeRestarted { origin_state_id } => {
            format!("restarted (Origin-State-Id {origin_state_id})")
        }
        What::NodeNamed { addresses, basis, .. } => {
            format!("is at {} ({basis})", addresses.first().map_or("", String::as_str))
        }
    };
    format!("{} {what}", event.node)
}
