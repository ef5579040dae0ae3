//! What the rest of the capture says about a window: at its start, and around each of its steps.

use super::counts::WindowCounts;
use super::heard::HeardLevels;
use super::step::StepEvidence;
use super::step_meter::{BEFORE, Circumstances, StepMeter};
use super::traffic::{IN_FLIGHT, TICK};
use super::window::{AbatementWindow, BASELINE, Role};
use crate::diameter::overload::ReportType;
use crate::measure::gaps::NodeGaps;
use crate::measure::history::{OverloadHistory, RAMP, REPORT_TYPES, Scope};
use crate::net::EndpointId;
use crate::state::{OcsChange, Table};
use crate::time::Time;
use crate::topology::NetworkView;

/// An answer that takes this long shows a queue.
const SLOW: Time = Time::millis(500);

pub fn start(
    network: &NetworkView<'_>,
    history: &OverloadHistory,
    change: &OcsChange,
    earlier: u8,
) -> Option<AbatementWindow> {
    let (key, entry) = (change.key, &change.entry);
    let (node, peer) = (network.topology.linked(key.node)?, network.topology.node(entry.sender));
    let (level, start) = (entry.asks()?, entry.since.time);
    let relays_unseen =
        |&endpoint: &EndpointId| network.evidence.of(endpoint).may_relay_requests(node.sure_name());
    let role = match node.endpoints.iter().any(relays_unseen) {
        _ if node.relays => Role::Agent,
        true => Role::DistantAgent,
        false => Role::Endpoint,
    };
    let mut heard = HeardLevels::new(earlier);
    heard.observe(start, entry);
    let is_unsure_of_peer = key.kind == ReportType::PEER
        && (peer.is_doubtful() || (entry.report.is_misnamed && key.table == Table::Reacting));
    // The node was right to ignore these numbers a moment ago, and may go on doing so.
    let was_refused =
        entry.follows_higher && change.previous.is_some_and(|held| held.refused_lower);
    let mut window = AbatementWindow {
        key,
        role,
        peer: peer.id,
        peer_endpoint: entry.sender,
        is_direct: key.kind == ReportType::HOST
            && !peer.relays
            && peer.sure_name() == Some(key.subject),
        binding: !(node.is_doubtful() || entry.report.specific || is_unsure_of_peer || was_refused),
        may_be_refused: entry.follows_higher,
        first: entry.since,
        sequence: entry.report.sequence,
        end: None,
        is_superseded: false,
        last_level: level,
        heard,
        confirmed: start,
        cursor: start.floor(TICK) - BEFORE,
        clean_baseline: earlier == 0
            && network.connections.of(entry.sender).opened <= start - BASELINE,
        may_rebalance: false,
        had_entries: key.table == Table::Refused
            && !history.held_nothing(key.application, key.node, start - RAMP, start),
        disrupted: false,
        counts: WindowCounts::default(),
        step_meter: (role == Role::Endpoint).then(|| StepMeter::new(start)),
        steps: StepEvidence::default(),
    };
    // Entries that came within moments of this one are the same news.
    window.clean_baseline &=
        overlapping(history, &window, start - BASELINE - RAMP, start - IN_FLIGHT) == 0;
    Some(window)
}

/// The percentage that a node may still be abating, or ramping down from, as an episode starts.
pub fn earlier_level(
    network: &NetworkView<'_>,
    last: Option<&AbatementWindow>,
    change: &OcsChange,
) -> u8 {
    let (now, connection) = (change.entry.since.time, network.connections.of(change.entry.sender));
    let slowest = network.connections.slowest_answer(change.entry.sender.peer());
    match (last.and_then(|window| Some((window, window.end?.0))), change.previous) {
        (Some((window, end)), _) if now - end < RAMP + BASELINE || !window.heard_end() => {
            window.heard.over(end - RAMP, end).most
        }
        // Answers to requests from before the capture may have brought the report already.
        (None, _)
            if !connection.connection.from_start
                && now - connection.opened < slowest + IN_FLIGHT =>
        {
            100
        }
        // The capture shows the end of an episode that it does not hold.
        (None, Some(held)) if now - held.since.time < RAMP && !connection.connection.from_start => {
            100
        }
        _ => 0,
    }
}

/// The highest percentage in a span of the node's other entries that may cover the same requests.
fn overlapping(history: &OverloadHistory, window: &AbatementWindow, from: Time, to: Time) -> u8 {
    let key = window.key;
    let kinds = REPORT_TYPES.into_iter().filter(|&kind| kind != key.kind);
    let highest =
        kinds.map(|kind| history.highest(key.application, Scope::HeldBy(key.node, kind), from, to));
    (highest.fold(0.0, f64::max) * 100.0).round() as u8
}

/// Brings the evidence of an endpoint's steps up to `time`.
pub fn judge_steps(
    window: &mut AbatementWindow,
    network: &NetworkView<'_>,
    history: &OverloadHistory,
    gaps: &NodeGaps,
    time: Time,
    is_last: bool,
) {
    let end = window.end.map_or(Time::MAX, |end| end.0);
    // Only a tap shows its findings before every step has all its counts.
    let is_final = is_last || time >= end;
    let is_due =
        |meter: &mut StepMeter| is_final || !network.is_whole || meter.is_due(time, &window.heard);
    let Some(mut meter) = window.step_meter.take_if(is_due) else { return };
    let circumstances = Circumstances {
        heard: &window.heard,
        watched: network.connections.of(window.peer_endpoint).opened
            ..time.min(end).min(window.doubt(gaps).start),
        dropouts: &gaps.dropouts,
        gaps: network.connections.endpoint(window.peer_endpoint.peer()).gaps(),
        dispersion: window.dispersion(),
        may_rebalance: window.may_rebalance,
        is_outage: network.connections.endpoint(window.peer_endpoint.peer()).longest_latency > SLOW,
        others: &|from, to| overlapping(history, window, from, to),
    };
    window.steps = meter.judge(time, is_final || !network.is_whole, &circumstances);
    window.step_meter = (time < end).then_some(meter);
}
