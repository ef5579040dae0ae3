//! The event loop: requests arise, are routed or abated, and are answered.

use super::queue::Queue;
use std::collections::BTreeMap;

use fastrand::Rng;

use super::super::wire::Packet;
use super::exchange::{Answer, Request};
use super::reacting::Table;
use super::routing::Routes;
use super::tap::Probe;
use super::{Fault, Hiding, Id, Kind, Network, Role, Truth};

/// Seconds from one node's sending a message to the next one's acting on it.
const LATENCY: f64 = 0.001;
/// Seconds until a frozen node's peers give up on it.
const DETECTION: f64 = 0.4;
const WATCHDOG: f64 = 6.0;

/// A request as it crosses one link.
#[derive(Clone)]
struct Hop {
    from: Id,
    to: Id,
    id: u32,
    request: Request,
}

/// A request that a node has to send on.
struct Job {
    node: Id,
    request: Request,
    /// How it came, unless the node made it.
    arrival: Option<Hop>,
}

enum Event {
    Demand(Id),
    Request(Hop),
    Served(Hop),
    Answer(u32, Answer),
    Reset(Id),
    Watchdog,
    Timeout(u32),
    Retry(Job),
    Review(Id),
}

pub struct Engine<'a> {
    network: &'a Network,
    probe: Probe<'a>,
    rng: Rng,
    now: f64,
    /// By microsecond, then in the order scheduled.
    queue: BTreeMap<(u64, u32), Event>,
    /// The last number given to an event, a request or a hop.
    serial: u32,
    pending: BTreeMap<u32, (Job, Hop)>,
    down: Vec<bool>,
    routes: Routes,
    tables: Vec<Table>,
    /// What each node last heard of each peer's load.
    loads: Vec<Vec<Option<u64>>>,
    queues: Vec<Queue>,
    /// The logarithm of the factor by which each node's demand has wandered, and when it was drawn.
    wandered: Vec<(f64, f64)>,
    truth: Truth,
}

impl<'a> Engine<'a> {
    pub fn new(network: &'a Network, sink: &'a mut dyn FnMut(Packet)) -> Engine<'a> {
        let count = network.nodes.len();
        Engine {
            network,
            probe: Probe::new(network, sink),
            rng: Rng::with_seed(network.seed),
            now: 0.0,
            queue: BTreeMap::new(),
            serial: 0,
            pending: BTreeMap::new(),
            down: vec![false; count],
            routes: Routes::new(network, &vec![false; count]),
            tables: (0..count).map(|_| Table::default()).collect(),
            loads: vec![vec![None; count]; count],
            queues: vec![Queue::default(); count],
            wandered: vec![(0.0, 0.0); count],
            truth: Truth::default(),
        }
    }

    pub fn run(mut self) -> Truth {
        let network = self.network;
        for (id, node) in network.nodes.iter().enumerate() {
            self.after(0.01, Event::Demand(id));
            node.capacity
                .into_iter()
                .for_each(|capacity| self.after(capacity.period, Event::Review(id)));
            node.fails_at.into_iter().for_each(|at| self.after(at + DETECTION, Event::Reset(id)));
        }
        if network.watchdogs {
            self.after(WATCHDOG, Event::Watchdog);
        }
        while let Some(((micros, _), event)) = self.queue.pop_first() {
            self.now = micros as f64 / 1e6;
            match event {
                _ if self.now > network.seconds => break,
                Event::Demand(id) => self.originate(id),
                Event::Request(hop) => self.receive(hop),
                Event::Served(hop) => self.answer(&hop, Answer::new(hop.to, 2001)),
                Event::Answer(id, answer) => self.conclude(id, answer),
                Event::Reset(id) => self.fail_over(id),
                Event::Watchdog => self.watch(),
                Event::Timeout(id) => self.give_up(id),
                Event::Retry(job) => self.dispatch(job),
                Event::Review(id) => self.review(id),
            }
        }
        Truth { lost_packets: self.probe.lost, entries: self.entries(), ..self.truth }
    }

    fn entries(&self) -> Vec<String> {
        let (network, mut lines) = (self.network, Vec::new());
        for (node, table) in network.nodes.iter().zip(&self.tables) {
            lines.extend(table.entries.iter().map(|entry| {
                let (kind, subject) = match entry.kind {
                    Kind::Host => ("host", &*network.nodes[entry.subject].name),
                    Kind::Realm => ("realm", network.realm(entry.subject)),
                    Kind::Peer => ("peer", &*network.nodes[entry.subject].name),
                };
                let lapse = if entry.ended { "ended" } else { "expired" };
                let status = if entry.until > network.seconds { "active" } else { lapse };
                format!("{} {kind} {subject} {status}", node.name)
            }));
        }
        lines
    }

    fn number(&mut self) -> u32 {
        self.serial += 1;
        self.serial
    }

    fn after(&mut self, seconds: f64, event: Event) {
        let key = (((self.now + seconds) * 1e6).round() as u64, self.number());
        self.queue.insert(key, event);
    }

    /// An exponentially distributed time.
    fn wait(&mut self, mean: f64) -> f64 {
        -mean * (1.0 - self.rng.f64()).ln()
    }

    fn is_frozen(&self, id: Id) -> bool {
        self.network.nodes[id].fails_at.is_some_and(|time| time <= self.now)
    }

    fn originate(&mut self, id: Id) {
        let network = self.network;
        let Some(demand) = &network.nodes[id].demand else { return };
        for _ in 0..demand.burst {
            let target = demand.targets[self.rng.usize(..demand.targets.len())];
            let priority = match self.rng.u32(..100) {
                0..2 => 0,
                2..20 => 4,
                20..70 => 10,
                _ => 14,
            };
            let number = self.number();
            let request = Request {
                number,
                session: number,
                tries: 0,
                origin: id,
                realm: network.realm_id(target),
                host: (self.rng.f64() < demand.host_routed).then_some(target),
                step: if network.sessions { self.rng.u32(1..=3) } else { 1 },
                priority: demand.priorities.then_some(priority),
                features: None,
                route: Vec::new(),
                resent: false,
            };
            self.dispatch(Job { node: id, request, arrival: None });
        }
        let rate = demand.rate * demand.surge_at(self.now) * self.wander(id, demand.wander);
        let pause = self.wait(f64::from(demand.burst) / rate);
        self.after(pause, Event::Demand(id));
    }

    /// A random walk that is drawn back toward 1 over some seconds.
    fn wander(&mut self, id: Id, spread: f64) -> f64 {
        if spread == 0.0 {
            return 1.0;
        }
        let (level, drawn) = self.wandered[id];
        let kept = ((drawn - self.now) / 8.0).exp();
        let noise = (0..12).map(|_| self.rng.f64()).sum::<f64>() - 6.0;
        self.wandered[id] = (level * kept + spread * (1.0 - kept * kept).sqrt() * noise, self.now);
        self.wandered[id].0.exp()
    }

    fn review(&mut self, id: Id) {
        let node = &self.network.nodes[id];
        let Some(capacity) = &node.capacity else { return };
        self.queues[id].review(capacity, node.fault, self.now);
        self.truth.highest_level =
            self.truth.highest_level.max(self.queues[id].terms.map_or(0, |terms| terms.1));
        self.after(capacity.period, Event::Review(id));
    }

    fn give_up(&mut self, id: u32) {
        let Some((job, _)) = self.pending.remove(&id) else { return };
        self.truth.timed_out += 1;
        match &self.network.nodes[job.node].demand {
            Some(demand) if demand.retransmits && !job.request.resent => {
                self.dispatch(Job { request: Request { resent: true, ..job.request }, ..job })
            }
            _ => self.refuse(job, 3002),
        }
    }

    /// The user tries again a little later, which makes a new request.
    fn retry(&mut self, job: Job) {
        let demand = self.network.nodes[job.node].demand.as_ref();
        if demand.is_some_and(|demand| job.request.tries < demand.retries) {
            let (number, pause) = (self.number(), 0.5 + 3.0 * self.rng.f64());
            let request =
                Request { number, tries: job.request.tries + 1, resent: false, ..job.request };
            self.truth.retried += 1;
            self.after(pause, Event::Retry(Job { request, ..job }));
        }
    }

    fn receive(&mut self, hop: Hop) {
        if self.is_frozen(hop.to) {
            return;
        }
        let node = &self.network.nodes[hop.to];
        if node.role == Role::Agent {
            // A front end chooses the server for the requests that name it.
            let host = hop.request.host.filter(|&host| host != hop.to);
            let request = Request { host, ..hop.request.clone() };
            return self.dispatch(Job { node: hop.to, request, arrival: Some(hop) });
        }
        if let Some(capacity) = &node.capacity {
            let service = self.wait(1.0 / capacity.rate);
            return match self.queues[hop.to].admit(capacity, self.now, service) {
                Some(latency) => self.after(latency, Event::Served(hop)),
                None => self.answer(&hop, Answer::new(hop.to, 3004)),
            };
        }
        let is_busy = node.episodes.iter().any(|episode| episode.span.contains(&self.now));
        let service = self.wait(if is_busy { 0.04 } else { 0.004 });
        self.after(service, Event::Served(hop));
    }

    fn dispatch(&mut self, job: Job) {
        let (network, now) = (self.network, self.now);
        let (node, request) = (&network.nodes[job.node], &job.request);
        let previous = job.arrival.as_ref().map(|hop| hop.from);
        let mut hops = self.routes.next_hops(job.node, request.realm, request.host).to_vec();
        hops.retain(|hop| Some(*hop) != previous && !request.route.contains(hop));
        let Some(mut next) = self.choose(job.node, &hops) else { return self.refuse(job, 3002) };

        // Whoever announced support answers for host and realm reports, if they reach it.
        let owes = request.features.is_none();
        let owes_hosts = owes || node.hides == Some(Hiding::Servers);
        let table = &mut self.tables[job.node];
        hops.retain(|&hop| node.diverts && hop != next && !table.restrains(hop, now));
        let keys = match request.host {
            Some(host) => [None, owes_hosts.then_some((Kind::Host, host))],
            None => [
                owes.then_some((Kind::Realm, request.realm)),
                (owes_hosts || !hops.is_empty()).then_some((Kind::Host, next)),
            ],
        };
        let keys = keys.into_iter().flatten().chain([(Kind::Peer, next)]);
        if let Some(kind) = table.abates(node, keys, request, now, &mut self.rng) {
            let helps = kind == Kind::Peer || (kind == Kind::Host && request.host.is_none());
            let Some(other) = self.choose(job.node, &hops).filter(|_| helps) else {
                self.truth.throttled += 1;
                return match node.fault {
                    Some(Fault::DropsSilently) => {}
                    Some(Fault::RejectsWithWrongCode) => self.refuse(job, 3002),
                    _ => self.refuse(job, if kind == Kind::Peer { 3004 } else { 5012 }),
                };
            };
            self.truth.diverted += 1;
            next = other;
        }

        let request = network.outgoing(job.node, previous, request);
        let hop = Hop { from: job.node, to: next, id: self.number(), request };
        let bytes = || network.encode_request(&hop.request, hop.id);
        self.truth.messages += u64::from(self.probe.send(hop.from, hop.to, now, bytes));
        self.after(LATENCY, Event::Request(hop.clone()));
        node.timeout.into_iter().for_each(|timeout| self.after(timeout, Event::Timeout(hop.id)));
        self.pending.insert(hop.id, (job, hop));
    }

    /// Picks a next hop, with load values as weights where all are known (RFC 2782).
    fn choose(&mut self, id: Id, hops: &[Id]) -> Option<Id> {
        let node = &self.network.nodes[id];
        if node.standby || hops.len() < 2 {
            return hops.first().copied();
        }
        let weighs = node.load.is_some() && node.fault != Some(Fault::IgnoresLoad);
        let known = hops.iter().map(|&hop| self.loads[id][hop].filter(|_| weighs));
        let weights = known.collect::<Option<Vec<_>>>().unwrap_or_else(|| vec![1; hops.len()]);
        let (draw, mut sum) = (self.rng.u64(..weights.iter().sum::<u64>()), 0);
        let chosen = weights.iter().position(|weight| {
            sum += weight;
            draw < sum
        });
        chosen.map(|index| hops[index])
    }

    fn refuse(&mut self, job: Job, result: u32) {
        match &job.arrival {
            Some(hop) => self.answer(hop, Answer::new(job.node, result)),
            None => self.retry(job),
        }
    }

    fn answer(&mut self, hop: &Hop, answer: Answer) {
        if self.is_frozen(hop.to) || self.down[hop.from] {
            return;
        }
        let network = self.network;
        let answer = network.returning(
            hop.to,
            (hop.from, &hop.request),
            answer,
            self.now,
            self.queues[hop.to].terms,
        );
        let bytes = || network.encode_answer(&hop.request, &answer, hop.id);
        self.truth.messages += u64::from(self.probe.send(hop.to, hop.from, self.now, bytes));
        self.after(LATENCY, Event::Answer(hop.id, answer));
    }

    fn conclude(&mut self, id: u32, answer: Answer) {
        let Some((job, hop)) = self.pending.remove(&id) else { return };
        let announced = hop.request.features != job.request.features;
        for report in &answer.reports {
            let subject = match report.kind {
                Kind::Host if announced => answer.origin,
                Kind::Realm if announced => self.network.realm_id(answer.origin),
                Kind::Peer
                    if report.author == hop.to && hop.request.shows_peer_support(hop.from) =>
                {
                    hop.to
                }
                _ => continue,
            };
            self.tables[job.node].take(report, subject, self.now);
        }
        for load in answer.loads.iter().filter(|load| load.source == hop.to) {
            self.loads[job.node][hop.to] = Some(load.value);
        }
        match &job.arrival {
            Some(arrival) => self.answer(arrival, answer),
            None if answer.result >= 3000 => self.retry(job),
            None => {}
        }
    }

    fn fail_over(&mut self, failed: Id) {
        self.down[failed] = true;
        self.routes = Routes::new(self.network, &self.down);
        for (link, &(a, b, _)) in self.network.links.iter().enumerate() {
            if a == failed || b == failed {
                self.probe.reset(link, self.now);
            }
        }
        let stranded: Vec<_> =
            self.pending.extract_if(.., |_, (_, hop)| hop.to == failed).collect();
        for (_, (mut job, _)) in stranded {
            job.request.resent = true;
            self.truth.failed_over += 1;
            self.dispatch(job);
        }
    }

    fn watch(&mut self) {
        for (link, &(a, b, _)) in self.network.links.iter().enumerate() {
            if !self.is_frozen(a) && !self.is_frozen(b) {
                self.probe.exchange(link, 280, self.now);
            }
        }
        self.after(WATCHDOG, Event::Watchdog);
    }
}
