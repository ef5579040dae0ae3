//! Conforming networks drawn at random.

use fastrand::Rng;

use super::super::wire::Transport;
use super::{Demand, Episode, Hiding, Id, Kind, Loss, Network, Role, Support, Tap};

/// No episode starts before this, and every surge starts over 2 s earlier.
const CALM: f64 = 4.0;

pub(super) fn pick<T: Clone>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())].clone()
}

pub(super) fn between(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * rng.f64()
}

pub(super) fn chance(rng: &mut Rng, share: f64) -> bool {
    rng.f64() < share
}

impl Network {
    /// A network in which every node conforms. `pace` scales its traffic.
    pub fn random(seed: u64, pace: f64) -> Network {
        let rng = &mut Rng::with_seed(seed);
        let mut network = Network::new(rng.u64(..), pick(rng, &[12.0, 14.0, 18.0, 30.0]));
        (network.sessions, network.watchdogs) = (rng.bool(), chance(rng, 0.2));
        let (clients, targets) = network.lay_out(rng);
        let rate = pace * 700.0 / network.seconds / clients.len() as f64;
        for client in clients {
            let surge = between(rng, 0.5, CALM - 2.1)..between(rng, CALM, 2.0 * network.seconds);
            network.nodes[client].demand = Some(Demand {
                burst: pick(rng, &[1, 1, 1, 3, 8]),
                surge: chance(rng, 0.3).then(|| (surge, between(rng, 1.5, 3.0))),
                priorities: rng.bool(),
                ..Demand::new(
                    rate * pick(rng, &[0.03, 0.3, 1.0, 1.0, 1.5]),
                    &targets,
                    pick(rng, &[0.0, 0.5, 0.5, 1.0]),
                )
            });
        }
        network.overload(rng, rate);
        if chance(rng, 0.2) {
            let serving = |&id: &Id| network.nodes[id].role != Role::Client;
            let failing = pick(rng, &(0..network.nodes.len()).filter(serving).collect::<Vec<_>>());
            network.nodes[failing].fails_at = Some(between(rng, 1.0, network.seconds));
        }
        let gap = between(rng, 0.0, network.seconds);
        let losses = [
            Loss::None,
            Loss::None,
            Loss::Random(pick(rng, &[0.002, 0.02, 0.2])),
            Loss::During(gap..gap + pick(rng, &[0.05, 0.5, 2.0, 6.0])),
        ];
        network.tap = Tap {
            at: chance(rng, 0.6).then(|| rng.usize(..network.nodes.len())),
            from: pick(rng, &[0.0, 0.0, 0.3, 0.3, CALM + 2.0]),
            loss: pick(rng, &losses),
        };
        network
    }

    /// Adds tiers of nodes and links them. Gives the clients, and the hosts that they know of.
    fn lay_out(&mut self, rng: &mut Rng) -> (Vec<Id>, Vec<Id>) {
        let clients = self.tier(rng, Role::Client, "client#.example.org", 3);
        let mut tiers = vec![clients.clone()];
        for name in ["edge#.example.com", "core#.example.net"].iter().take(pick(rng, &[0, 1, 1, 2]))
        {
            tiers.push(self.tier(rng, Role::Agent, name, 2));
        }
        let mut targets = self.tier(rng, Role::Server, "server#.example.net", 3);
        tiers.push(targets.clone());
        for pair in tiers.windows(2) {
            self.connect(&pair[0], &pair[1]);
        }
        if let [edge] = tiers[1][..]
            && tiers.len() > 2
            && chance(rng, 0.3)
        {
            let hiding = pick(rng, &[Hiding::Clients, Hiding::Servers]);
            let agent = &mut self.nodes[edge];
            (agent.hides, agent.support, agent.standby) = (Some(hiding), Support::Peer, false);
            agent.load = Some(50_000);
            if hiding == Hiding::Servers {
                (agent.name, targets) = ("front.example.net".into(), vec![edge]);
            }
        }
        for link in &mut self.links {
            let (a, b) = if chance(rng, 0.2) { (link.1, link.0) } else { (link.0, link.1) };
            *link = (a, b, pick(rng, &[Transport::Tcp, Transport::Sctp]));
        }
        (clients, targets)
    }

    fn tier(&mut self, rng: &mut Rng, role: Role, name: &str, most: usize) -> Vec<Id> {
        let count = rng.usize(1..=most);
        let add = |number: usize| {
            let support = pick(rng, &[Support::Plain, Support::Doic, Support::Peer, Support::Peer]);
            let id = self.add(role, &name.replace('#', &number.to_string()), support);
            let node = &mut self.nodes[id];
            node.load = rng.bool().then(|| rng.u64(4_000..=65_535));
            // A standby hop would be a configured weight, which load values cannot explain.
            node.standby = node.load.is_none() && chance(rng, 0.3);
            (node.rate, node.diverts, node.triages) = (rng.bool(), rng.bool(), rng.bool());
            node.ramp = pick(rng, &[0.0, 0.0, 1.0, 5.0, 20.0]);
            id
        };
        (1..=count).map(add).collect()
    }

    fn overload(&mut self, rng: &mut Rng, rate: f64) {
        let seconds = self.seconds;
        let episodes = |rng: &mut Rng, kind, share| {
            let (mut list, mut start) = (Vec::new(), between(rng, CALM, CALM + 3.0));
            while start < seconds && chance(rng, if list.is_empty() { share } else { 0.4 }) {
                let end = start + between(rng, 1.5, 10.0);
                let levels = (0..rng.u32(1..=3)).map(|_| pick(rng, &[0, 10, 30, 50, 80, 95, 100]));
                let levels: Vec<_> = levels.collect();
                list.push(Episode {
                    validity: pick(rng, &[2, 5, 10, 30]),
                    expires: chance(rng, 0.3),
                    full_rate: 1 + (rate * between(rng, 0.3, 1.5)) as u32,
                    ..Episode::new(kind, start..end, &levels)
                });
                start = end + between(rng, 0.5, 6.0);
            }
            list
        };
        // The hosts of a realm have to tell one story about it (RFC 7683 §4.3).
        let (realm, by_rate) = (episodes(rng, Kind::Realm, 0.3), chance(rng, 0.4));
        for node in self.nodes.iter_mut().filter(|node| node.role != Role::Client) {
            if node.role == Role::Server {
                (node.rate, node.episodes) = (by_rate, realm.clone());
                node.episodes.extend(episodes(rng, Kind::Host, 0.7));
            }
            node.episodes.extend(episodes(rng, Kind::Peer, 0.5));
        }
    }
}
