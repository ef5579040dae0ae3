//! Conforming networks in the state of a real outage: demand wanders and surges, users retry,
//! queues fill, nodes give up on answers, agents rewrite, and the probe loses packets in bursts.

use fastrand::Rng;

use super::random::{between, chance, pick};
use super::{Capacity, Demand, Hiding, Kind, Loss, Network, Role, Support, Tap};
use crate::support::wire::Transport;

impl Network {
    /// One in four is a storm. The rest have the shapes and reports of [`Network::random`].
    pub fn untidy(seed: u64) -> Network {
        let rng = &mut Rng::with_seed(!seed);
        let mut network = match seed % 4 {
            0 => {
                let shape = (pick(rng, &[0, 1, 1, 2]), rng.usize(1..=2));
                Network::storm(rng, shape)
            }
            _ => Network::random(seed, if seed % 10 == 1 { 4.0 } else { 1.0 }),
        };
        if seed.is_multiple_of(4) {
            let losses = [Loss::None, Loss::Random(pick(rng, &[0.01, 0.05]))];
            let at = chance(rng, 0.6).then(|| rng.usize(..network.nodes.len()));
            network.tap =
                Tap { at, from: pick(rng, &[0.0, 1.5, 1.5, 14.0]), loss: pick(rng, &losses) };
        } else {
            network.unsettle(rng);
        }
        if chance(rng, 0.3) {
            network.tap.loss = Loss::Bursts(pick(rng, &[0.01, 0.04]), pick(rng, &[5.0, 50.0]));
        }
        for agent in network.nodes.iter_mut().filter(|node| node.role == Role::Agent) {
            if agent.hides == Some(Hiding::Clients) && rng.bool() {
                agent.hides = Some(Hiding::Sessions);
            }
            agent.renumbers = agent.hides.is_none() && chance(rng, 0.25);
        }
        network
    }

    fn unsettle(&mut self, rng: &mut Rng) {
        for node in &mut self.nodes {
            node.timeout = chance(rng, 0.7).then(|| between(rng, 2.1, 6.0));
            let Some(demand) = &mut node.demand else { continue };
            (demand.wander, demand.climb) = (between(rng, 0.0, 0.3), between(rng, 2.0, 10.0));
            (demand.retries, demand.retransmits) = (rng.u32(..4), rng.bool());
            let start = between(rng, 0.5, self.seconds);
            let surge = (start..start + between(rng, 5.0, 30.0), between(rng, 1.5, 4.0));
            demand.surge = chance(rng, 0.5).then_some(surge);
        }
    }

    /// Two or three clients, whose surge overloads the servers. They are the first nodes, the
    /// agents come next, and the servers last. Each tier of agents has one.
    pub fn storm(rng: &mut Rng, (agents, servers): (usize, usize)) -> Network {
        let mut network = Network::new(rng.u64(..), 36.0);
        network.sessions = rng.bool();
        let mut tier = |role, name: &str, count| -> Vec<_> {
            let add = |number: usize| {
                network.add(role, &name.replace('#', &number.to_string()), Support::Peer)
            };
            (1..=count).map(add).collect()
        };
        let clients = tier(Role::Client, "client#.example.org", rng.usize(2..=3));
        let (agents, servers) = (
            tier(Role::Agent, "agent#.example.net", agents),
            tier(Role::Server, "server#.example.net", servers),
        );
        let tiers: Vec<_> =
            [&clients[..]].into_iter().chain(agents.chunks(1)).chain([&servers[..]]).collect();
        tiers.windows(2).for_each(|pair| network.connect(pair[0], pair[1]));
        network
            .links
            .iter_mut()
            .for_each(|link| link.2 = pick(rng, &[Transport::Tcp, Transport::Sctp]));

        let (kind, mut total) =
            (pick(rng, &[Kind::Host, Kind::Host, Kind::Realm, Kind::Peer]), 0.0);
        for &client in &clients {
            let (node, rate) = (&mut network.nodes[client], between(rng, 20.0, 50.0));
            node.support =
                pick(rng, &[Support::Plain, Support::Doic, Support::Peer, Support::Peer]);
            node.demand =
                Some(Demand::new(rate, &servers, if kind == Kind::Realm { 0.0 } else { 1.0 }));
            total += rate;
        }
        network.unsettle(rng);
        let start = between(rng, 7.0, 11.0);
        for (index, demand) in
            network.nodes.iter_mut().flat_map(|node| &mut node.demand).enumerate()
        {
            let factor = if index == 0 { between(rng, 3.0, 5.0) } else { between(rng, 1.0, 3.0) };
            demand.surge = Some((start..start + between(rng, 14.0, 30.0), factor));
        }
        for (index, &server) in servers.iter().enumerate() {
            // The hosts of a realm would have to agree on its report, so only one has a queue.
            network.nodes[server].capacity =
                (index == 0 || kind != Kind::Realm).then(|| Capacity {
                    rate: total * between(rng, 1.2, 1.5) / servers.len() as f64,
                    longest_wait: pick(rng, &[1.5, 3.0, 8.0, 20.0]),
                    kind,
                    period: pick(rng, &[0.5, 1.0, 1.0, 2.0, 5.0]),
                    grain: pick(rng, &[1, 10, 10]),
                });
        }
        for node in &mut network.nodes {
            (node.ramp, node.diverts) = (pick(rng, &[0.0, 0.0, 5.0, 20.0]), rng.bool());
        }
        network
    }
}
