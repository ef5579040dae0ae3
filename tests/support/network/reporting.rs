//! What a node writes into the messages that it sends or passes on.

use super::exchange::{Answer, Features, LOSS, Level, Load, PEER, RATE, Report, Request};
use super::queue::Terms;
use super::{Episode, Fault, Hiding, Id, Kind, Network, Node, Role, Support};

impl Episode {
    /// The sequence number, percentage and validity to send at this time.
    fn terms(&self, now: f64) -> Option<Terms> {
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

    fn report(
        &self,
        author: Id,
        kind: Kind,
        algorithm: u64,
        now: f64,
        by_queue: Option<Terms>,
    ) -> Option<Report> {
        let (full_rate, (sequence, percent, validity)) = match self.capacity {
            Some(capacity) => {
                ((capacity.rate / 2.0) as u32, by_queue.filter(|_| capacity.kind == kind)?)
            }
            None => {
                let episode =
                    self.episodes.iter().rfind(|it| it.kind == kind && it.span.start <= now)?;
                (episode.full_rate, episode.terms(now)?)
            }
        };
        let level = match algorithm {
            RATE => Level::PerSecond(full_rate * (100 - percent) / 100),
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
        match node.hides {
            Some(Hiding::Clients) => (request.origin, request.route) = (id, Vec::new()),
            Some(Hiding::Sessions) => (request.origin, request.session) = (id, !request.session),
            _ => {}
        }
        if node.renumbers {
            request.number ^= (id as u32 + 1) << 24;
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
        by_queue: Option<Terms>,
    ) -> Answer {
        let node = &self.nodes[id];
        if node.hides == Some(Hiding::Servers) {
            answer.origin = id;
            answer.reports.retain(|report| report.kind != Kind::Host);
            answer.loads.clear();
        }
        let micros = (now * 1e6) as u64;
        if let Some(value) = node.load_at(now) {
            let value = value - if self.never_repeats { micros % (value / 20) } else { 0 };
            let forwards = node.fault == Some(Fault::ForwardsPeerLoads);
            answer.loads.retain(|load| !load.of_peer || forwards);
            let own = |of_peer| Load { of_peer, source: id, value };
            let is_host = node.role != Role::Agent || node.hides == Some(Hiding::Servers);
            answer.loads.extend(is_host.then(|| own(false)));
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
            let own =
                [Kind::Host, Kind::Realm].map(|kind| node.report(id, kind, chosen, now, by_queue));
            let withholds = node.fault == Some(Fault::WithholdsReport) && previous == 0;
            answer.reports.extend(own.into_iter().flatten().filter(|_| !withholds));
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
                answer.reports.extend(node.report(id, Kind::Peer, algorithm, now, by_queue));
            }
        }
        let own =
            answer.reports.iter_mut().filter(|report| report.author == id && self.never_repeats);
        own.for_each(|report| report.sequence = micros);
        answer
    }
}
