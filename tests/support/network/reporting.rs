//! What a node writes into the messages that it sends or passes on.

use super::exchange::{Answer, Features, LOSS, Level, Load, PEER, RATE, Report, Request};
use super::{Episode, Fault, Hiding, Id, Kind, Network, Node, Role, Support};

impl Episode {
    /// The sequence number, percentage and validity to send at this time.
    fn terms(&self, now: f64) -> Option<(u64, u32, u32)> {
        let Episode { span, levels, validity, .. } = self;
        let (age, length) = (now.min(span.end) - span.start, span.end - span.start);
        let step = (age / length * levels.len() as f64) as usize;
        // The number rises before the report runs out, so receivers keep it in force.
        let renewals = (2.0 * age / f64::from(*validity)) as u64;
        let sequence = 100 * span.start as u64 + step as u64 + renewals;
        if now < span.end {
            return Some((sequence, levels[step], *validity));
        }
        // The end is repeated until every copy of the report must have run out.
        (!self.expires && now < span.end + f64::from(*validity)).then_some((sequence + 1, 0, 0))
    }
}

impl Node {
    fn algorithm(&self, offer: Features) -> u64 {
        if self.rate && offer.vector & RATE != 0 { RATE } else { LOSS }
    }

    fn report(&self, author: Id, kind: Kind, algorithm: u64, now: f64) -> Option<Report> {
        let episode = self.episodes.iter().rfind(|it| it.kind == kind && it.span.start <= now)?;
        let (sequence, percent, validity) = episode.terms(now)?;
        let level = match algorithm {
            RATE => Level::PerSecond(episode.full_rate * (100 - percent) / 100),
            _ => Level::Percent(percent),
        };
        Some(Report { kind, author, sequence, level, validity })
    }

    fn load_at(&self, now: f64) -> Option<u64> {
        let is_busy = |it: &Episode| (it.span.start - 1.0..it.span.end).contains(&now);
        self.load.map(|idle| if self.episodes.iter().any(is_busy) { idle / 8 } else { idle })
    }
}

impl Network {
    /// The request as `id` sends it, having got it from `previous` or made it.
    pub(super) fn outgoing(&self, id: Id, previous: Option<Id>, request: &Request) -> Request {
        let (node, mut request) = (&self.nodes[id], request.clone());
        request.route.extend(previous);
        if node.support >= Support::Doic {
            let own = Features::new(if node.rate { LOSS | RATE } else { LOSS });
            let features = request.features.get_or_insert(own);
            if node.support == Support::Peer {
                let kept = features.source.filter(|_| node.fault == Some(Fault::KeepsSourceId));
                (features.vector, features.source) = (features.vector | PEER, kept.or(Some(id)));
            }
        }
        if node.hides == Some(Hiding::Clients) {
            (request.origin, request.route) = (id, Vec::new());
        }
        request
    }

    /// The answer as `id` sends it to `previous`, having received it or made it.
    pub(super) fn returning(
        &self,
        id: Id,
        (previous, request): (Id, &Request),
        mut answer: Answer,
        now: f64,
    ) -> Answer {
        let node = &self.nodes[id];
        if node.hides == Some(Hiding::Servers) {
            answer.origin = id;
            answer.reports.retain(|report| report.kind != Kind::Host);
            answer.loads.clear();
        }
        if let Some(value) = node.load_at(now) {
            let forwards = node.fault == Some(Fault::ForwardsPeerLoads);
            answer.loads.retain(|load| !load.of_peer || forwards);
            let own = |of_peer| Load { of_peer, source: id, value };
            answer.loads.extend((node.role != Role::Agent).then(|| own(false)));
            answer.loads.push(own(true));
        }
        if node.support == Support::Plain {
            return answer;
        }
        let Some(offer) = request.features else {
            return Answer { features: None, reports: Vec::new(), ..answer };
        };
        if answer.origin == id {
            let algorithm = node.algorithm(offer);
            let chosen = answer.features.get_or_insert(Features::new(algorithm)).vector & !PEER;
            let own = [Kind::Host, Kind::Realm].map(|kind| node.report(id, kind, chosen, now));
            answer.reports.extend(own.into_iter().flatten());
        }
        if node.support == Support::Peer {
            let forwards = node.fault == Some(Fault::ForwardsPeerReports);
            answer.reports.retain(|report| report.kind != Kind::Peer || forwards);
            answer.features = answer.features.map(|it| Features::new(it.vector & !PEER));
            if request.shows_peer_support(previous) {
                let algorithm = node.algorithm(offer);
                let vector = answer.features.map_or(LOSS, |features| features.vector) | PEER;
                answer.features =
                    Some(Features { vector, source: Some(id), peer_algorithm: Some(algorithm) });
                answer.reports.extend(node.report(id, Kind::Peer, algorithm, now));
            }
        }
        answer
    }
}
