//! What happens to a connection between its coming up and its going down, as a timeline says it.

use std::net::SocketAddr;

use schemars::JsonSchema;
use serde::Serialize;

use crate::diameter::dictionary::command_abbreviation;
use crate::net::{AttemptFailure, EndpointId, FailedAttempt};
use crate::state::PeerEvent as Change;
use crate::topology::NetworkView;
use crate::track::ANSWER_TIMEOUT;
use crate::words::{disconnect_cause, result_name};

/// Endpoints that are searched for the name at an address, since there may be very many attempts.
const SEARCHED_ENDPOINTS: usize = 2_000;

#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct PeerEvent {
    pub peer: String,
    /// `attempt-failed`, `refused`, `unanswered`, `disconnecting`, `zero-window`, `window-opened`,
    /// `path-failed` or `path-restored`.
    pub reason: &'static str,
    pub message: String,
}

/// With its node. `None` for a close, which has an event of its own once it is complete.
pub fn of_endpoint(
    network: &NetworkView<'_>,
    endpoint: EndpointId,
    event: Change,
) -> Option<(String, PeerEvent)> {
    let [node, peer] = [endpoint, endpoint.peer()]
        .map(|endpoint| network.label(network.topology.node(endpoint).id));
    let (reason, message) = match event {
        Change::Closing(_) => return None,
        Change::Refused(result) => {
            ("refused", format!("refused the CER of {peer} with {}", result_name(result)))
        }
        Change::Disconnecting(cause) => {
            let cause =
                cause.map(|cause| format!(" ({})", disconnect_cause(cause))).unwrap_or_default();
            ("disconnecting", format!("sent DPR{cause} to {peer}"))
        }
        Change::Unanswered(command, sent) => {
            let is_unsure = network.connections.endpoint(endpoint).last_message.is_none()
                || network.connections.lost_from(endpoint, sent, sent + ANSWER_TIMEOUT);
            let name = command_abbreviation(command, true).filter(|_| !is_unsure)?;
            ("unanswered", format!("has not answered a {name} of {peer}"))
        }
        Change::ZeroWindow => ("zero-window", format!("closed its receive window to {peer}")),
        Change::WindowOpened => ("window-opened", format!("opened its receive window to {peer}")),
        Change::PathFailed(address) => {
            ("path-failed", format!("moved its data for {peer} off the path to {}", address.ip()))
        }
        Change::PathRestored(address) => {
            ("path-restored", format!("moved its data for {peer} back to {}", address.ip()))
        }
    };
    let message = format!("{node} {message}");
    Some((node, PeerEvent { peer, reason, message }))
}

/// With the node that was dialled.
pub fn of_attempt(network: &NetworkView<'_>, attempt: &FailedAttempt) -> (String, PeerEvent) {
    let name = |address: SocketAddr, is_at: &dyn Fn(SocketAddr) -> bool| {
        let mut endpoints = network.connections.endpoints().take(SEARCHED_ENDPOINTS);
        let known = endpoints.find(|&endpoint| network.connections.addresses(endpoint).any(is_at));
        known.map_or_else(
            || address.ip().to_string(),
            |endpoint| network.label(network.topology.node(endpoint).id),
        )
    };
    let FailedAttempt { client, server, failure, .. } = *attempt;
    let node = name(server, &|address| address == server);
    let peer = name(client, &|address| address.ip() == client.ip() && client.ip() != server.ip());
    let message = match failure {
        AttemptFailure::Refused => format!("{node} refused a connection from {peer}"),
        AttemptFailure::Unanswered => {
            format!("{node} did not answer an attempt to connect from {peer}")
        }
        AttemptFailure::Closed { by_client: true, .. } => {
            format!("{peer} connected to {node}, and left with no message")
        }
        AttemptFailure::Closed { .. } => {
            format!("{node} closed a connection from {peer} before any message")
        }
    };
    (node, PeerEvent { peer, reason: "attempt-failed", message })
}
