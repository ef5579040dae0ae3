//! Turns the simulator's requests and answers into Diameter messages.

use super::super::message::{Avp, Message, group, text, uint32, uint64};
use super::exchange::{Answer, Features, Level, Load, Report, Request};
use super::{Id, Kind, Network};

impl Network {
    fn identity(&self, code: u32, node: Id) -> Avp {
        text(code, &self.nodes[node].name)
    }

    /// The header and the AVPs that both a request and its answer have.
    fn common(&self, request: &Request, origin: Id, hop_by_hop: u32) -> Message {
        let (command, application) = if self.sessions { (272, 4) } else { (316, 16_777_251) };
        let mut avps = Vec::with_capacity(12);
        avps.extend([
            text(263, &format!("session;{}", request.session)).mandatory(),
            self.identity(264, origin).mandatory(),
            text(296, self.realm(origin)).mandatory(),
        ]);
        avps.extend(self.sessions.then(|| uint32(416, request.step).mandatory()));
        Message { flags: 0x40, command, application, hop_by_hop, end_to_end: request.number, avps }
    }

    pub(super) fn encode_request(&self, request: &Request, hop_by_hop: u32) -> Vec<u8> {
        let mut message = self.common(request, request.origin, hop_by_hop);
        message.flags |= if request.resent { 0x90 } else { 0x80 };
        message
            .with(text(283, self.realm(request.realm)).mandatory())
            .with_all(request.host.map(|host| self.identity(293, host).mandatory()))
            .with_all(request.priority.map(|priority| uint32(301, priority)))
            .with_all(request.features.map(|features| self.features(features)))
            .with_all(request.route.iter().map(|&node| self.identity(282, node).mandatory()))
            .encode()
    }

    pub(super) fn encode_answer(&self, to: &Request, answer: &Answer, hop_by_hop: u32) -> Vec<u8> {
        let mut message = self.common(to, answer.origin, hop_by_hop);
        message.flags |= if answer.result / 1000 == 3 { 0x20 } else { 0 };
        message
            .with(uint32(268, answer.result).mandatory())
            .with_all(answer.features.map(|features| self.features(features)))
            .with_all(answer.reports.iter().map(|report| self.report(report)))
            .with_all(answer.loads.iter().map(|load| self.load(load)))
            .encode()
    }

    fn features(&self, features: Features) -> Avp {
        let mut members = vec![uint64(622, features.vector)];
        members.extend(features.source.map(|source| self.identity(649, source)));
        members.extend(features.peer_algorithm.map(|algorithm| uint64(648, algorithm)));
        group(621, members)
    }

    fn report(&self, report: &Report) -> Avp {
        let level = match report.level {
            Level::Percent(percent) => uint32(627, percent),
            Level::PerSecond(rate) => uint32(670, rate),
        };
        let mut members = vec![
            uint64(624, report.sequence),
            uint32(626, report.kind as u32),
            level,
            uint32(625, report.validity),
        ];
        members.extend((report.kind == Kind::Peer).then(|| self.identity(649, report.author)));
        group(623, members)
    }

    fn load(&self, load: &Load) -> Avp {
        let source = self.identity(649, load.source);
        group(650, [uint32(651, load.of_peer.into()), uint64(652, load.value), source])
    }
}
