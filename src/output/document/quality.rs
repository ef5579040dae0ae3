use schemars::JsonSchema;
use serde::Serialize;

use crate::engine::Results;
use crate::net::{CUT_LINK_HEADER, Recorder, WireQuality};
use crate::output::text::{count, counted};

/// Something that the capture lacks or hides.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Remark {
    /// `damaged-file`, `unsupported-link`, `encrypted`, `loss`, `duplicates`, `cut-messages`,
    /// `unreadable-packets`, `one-way-links`, `unnamed-ends`, `shared-identity`, `clock-skew`,
    /// `masked`, `exported`, `no-addresses`, `limit` or `other-traffic`.
    pub kind: &'static str,
    pub count: u64,
    /// What it is, and what it means for the verdict.
    pub message: String,
}

#[derive(Default)]
struct Remarks(Vec<Remark>);

impl Remarks {
    fn add(&mut self, kind: &'static str, count: u64, message: impl FnOnce(u64) -> String) {
        if count > 0 {
            self.0.push(Remark { kind, count, message: message(count) });
        }
    }
}

pub fn remarks(results: &Results<'_>) -> Vec<Remark> {
    let mut remarks = Remarks::default();
    for warning in &results.summary.capture.warnings {
        remarks.add("damaged-file", 1, |_| warning.clone());
    }
    for skew in &results.summary.capture.skews {
        remarks.add("clock-skew", 1, |_| skew.describe(&results.summary.capture.files));
    }
    on_exports(&mut remarks, results);
    on_the_wire(&mut remarks, &results.summary.quality, results.tracker.counts().messages);
    on_the_nodes(&mut remarks, results);
    on_limits(&mut remarks, results);
    remarks.0
}

fn on_exports(remarks: &mut Remarks, results: &Results<'_>) {
    let recorders =
        || results.network.connections.all().iter().map(|link| link.connection.recorder);
    remarks.add("exported", recorders().filter(|recorder| recorder.hides_loss()).count() as u64, |_| {
        "This is an export, a trace or a log of messages, which cannot show loss. Nobody is blamed for a message that is not in it.".into()
    });
    remarks.add("no-addresses", recorders().filter(|&recorder| recorder == Recorder::Log).count() as u64, |_| {
        "It has no real addresses, so each message's direction is taken from its R bit and identities, and a DRA between two nodes may not show. If it has no times either, latencies mean nothing.".into()
    });
}

fn on_the_wire(remarks: &mut Remarks, wire: &WireQuality, messages: u64) {
    for (link, packets) in &wire.unsupported_links {
        remarks.add("unsupported-link", *packets, |n| {
            format!(
                "{} of link type {link} cannot be read. {CUT_LINK_HEADER}",
                counted(n, "packet")
            )
        });
    }
    remarks.add("encrypted", wire.encrypted_connections, |n| {
        format!(
            "Diameter is encrypted on {}, and the verdict does not cover that. {}",
            counted(n, "connection"),
            wire.decryption_advice()
        )
    });
    remarks.add("masked", wire.masked_messages, |n| {
        format!("{} overwritten from some byte on, as by an anonymiser, and not judged. Nobody is blamed for the lengths there. `--anonymise` hides subscribers and keeps messages whole.", counted(n, "message"))
    });
    remarks.add("loss", wire.gaps.saturating_sub(wire.masked_messages), |n| {
        let amounts = [(wire.lost_bytes, "TCP byte"), (wire.lost_chunks, "SCTP chunk")].map(|(n, unit)| (n > 0).then(|| format!(", {}", counted(n, unit))));
        let amounts: String = amounts.into_iter().flatten().collect();
        format!("The capture missed traffic ({}{amounts}). Nobody is blamed for that, so a fault near a gap may go unseen.", counted(n, "gap"))
    });
    remarks.add("cut-messages", wire.cut_messages.saturating_sub(wire.masked_messages), |n| {
        let advice = if wire.snapped_packets > 0 {
            " The snap length is too short: capture with -s 0."
        } else {
            ""
        };
        format!("{} cut short, and not judged.{advice}", counted(n, "message"))
    });
    remarks.add("duplicates", wire.duplicates, |n| {
        format!(
            "{} sent or captured again. Each message counts once, so the verdict is the same.",
            counted(n, "segment")
        )
    });
    remarks.add("unreadable-packets", wire.unreadable_packets + wire.incomplete_ip_packets, |n| {
        format!(
            "{} with a broken header or a missing fragment. Any Diameter in them counts as loss.",
            counted(n, "packet")
        )
    });
    let others = wire.other_traffic.iter().filter(|_| messages == 0);
    remarks.add("other-traffic", others.clone().map(|other| other.packets).sum(), |_| {
        let kinds = others.take(6).map(|other| {
            let ports: Vec<_> = other.ports.iter().map(|port| port.0.to_string()).collect();
            let ports = if ports.is_empty() {
                String::new()
            } else {
                format!(", port {}", ports.join(", "))
            };
            format!("{} ({}{ports})", other.protocol, counted(other.packets, "packet"))
        });
        format!("In place of Diameter there is: {}.", kinds.collect::<Vec<_>>().join("; "))
    });
}

fn on_the_nodes(remarks: &mut Remarks, results: &Results<'_>) {
    let (network, counts) = (&results.network, results.tracker.counts());
    let one_way = network.connections.all().iter().filter(|link| {
        link.endpoints.iter().filter(|side| side.last_message.is_some()).count() == 1
    });
    remarks.add("one-way-links", one_way.count() as u64, |n| {
        format!("Only one direction has messages on {}. Answers there match no request, so their overload reports are not applied.", counted(n, "connection"))
    });
    let doubtful: Vec<_> =
        network.topology.nodes().iter().filter(|node| node.is_doubtful()).collect();
    let has_overload = counts.with_features + counts.with_reports + counts.with_loads > 0;
    remarks.add("unnamed-ends", if has_overload { doubtful.len() as u64 } else { 0 }, |n| {
        let some: Vec<_> = doubtful.iter().take(3).map(|node| network.connections.address(node.endpoints[0]).to_string()).collect();
        format!(
            "{} with a guessed name or none ({}{}). Such a node may be a relay (DRA), so nobody is blamed for ignoring its peer reports and loads. Naming it under [nodes] in --config would settle that.",
            counted(n, "node"), some.join(", "), if n > 3 { ", …" } else { "" }
        )
    });
    remarks.add("shared-identity", counts.shared_identities.len() as u64, |_| {
        let names: Vec<_> = counts.shared_identities.iter().take(3).map(|&name| network.identities.text(name)).collect();
        format!("Two machines seem to use the identity {}, with different Origin-State-Ids. They count as one node, and their sequence numbers are not judged.", names.join(", "))
    });
    if let Some(skew) = counts.skew {
        let file =
            |index: usize| results.summary.capture.files.get(index).map_or("", String::as_str);
        remarks.add("clock-skew", 1, |_| {
            format!(
                "The clock of {} is at least {} ahead of that of {}, so abatement and load are not judged. Try --offset {}=-{:.3}.",
                file(skew.ahead), skew.by, file(skew.behind), file(skew.ahead), skew.by.as_seconds()
            )
        });
    }
}

fn on_limits(remarks: &mut Remarks, results: &Results<'_>) {
    let (counts, [entries, episodes, findings]) =
        (results.tracker.counts(), results.engine.refused());
    let [uncounted, forgotten] = results.engine.incidents.refused();
    let tracked = [
        ("identities not read, being too many or too long", results.network.identities.refused()),
        (
            "connections whose messages were counted but not judged",
            results.network.connections.refused,
        ),
        ("requests forgotten before their answers", counts.evicted_requests),
        ("sessions whose features were forgotten", counts.forgotten_sessions),
        ("messages with more reports and loads than are read", counts.overfull),
        ("OCS or load entries not kept", entries),
        ("episodes or reactions not measured", episodes),
        ("findings not kept", findings),
        ("times that traffic was left out of the search for incidents", uncounted),
        ("of the oldest connection events forgotten", forgotten),
    ];
    for (what, times) in results.summary.quality.limits.reached().into_iter().chain(tracked) {
        remarks.add("limit", times, |n| {
            format!("A limit was reached: {} {what}. Faults there may go unseen.", count(n))
        });
    }
}
