//! Finds the packets of all that happened on some connections for some time, for evidence that
//! rests on rates or history.

use std::ops::RangeInclusive;

use foldhash::HashSet;

use super::packets::Packets;
use crate::capture::{FrameId, FrameTime};
use crate::extract::{ConnectionEvent, WireEvent};
use crate::net::ConnectionId;
use crate::time::Time;

/// What a saved packet is taken to cost beside its messages.
const PACKET_BYTES: u64 = 112;

#[derive(Clone, PartialEq)]
pub struct Stretch {
    pub period: RangeInclusive<Time>,
    /// `None` for all.
    pub connections: Option<HashSet<ConnectionId>>,
}

/// Its packets, each with a share of the size.
#[derive(Default)]
struct Gathered {
    frames: Vec<(FrameId, u32)>,
    bytes: u64,
}

pub struct Stretches {
    /// Nothing is kept of one that has passed the limit.
    all: Vec<(Stretch, Option<Gathered>)>,
    limit: u64,
    runs: Packets,
}

impl Stretches {
    pub fn new(stretches: Vec<Stretch>, limit: u64) -> Stretches {
        let all =
            stretches.into_iter().map(|stretch| (stretch, Some(Gathered::default()))).collect();
        Stretches { all, limit, runs: Packets::default() }
    }

    /// Takes every event in turn.
    pub fn gather(&mut self, event: WireEvent<'_>) {
        let (connection, when, others, bytes): (_, FrameTime, &[FrameId], _) = match event {
            WireEvent::Message(captured) => (
                Some(captured.sender.connection()),
                captured.when,
                self.runs.pass(captured),
                captured.message.bytes.len(),
            ),
            WireEvent::Connection(
                ConnectionEvent::Malformed { sender, when, .. }
                | ConnectionEvent::Gap { sender, when, .. }
                | ConnectionEvent::Signal { sender, when, .. },
            ) => (Some(sender.connection()), when, &[], 0),
            WireEvent::Connection(ConnectionEvent::Closed(id, when, _)) => (Some(id), when, &[], 0),
            WireEvent::Connection(ConnectionEvent::AttemptFailed(ref attempt, when)) => {
                (None, when, &[attempt.began.frame], 0)
            }
            WireEvent::Connection(ConnectionEvent::Opened(..) | ConnectionEvent::Address(..)) => {
                return;
            }
        };
        for (stretch, kept) in &mut self.all {
            let is_on = stretch
                .connections
                .as_ref()
                .zip(connection)
                .is_none_or(|(some, own)| some.contains(&own));
            let Some(gathered) =
                kept.as_mut().filter(|_| is_on && stretch.period.contains(&when.clock))
            else {
                continue;
            };
            let cost = bytes as u64 + PACKET_BYTES;
            gathered.frames.extend(
                others.iter().filter(|&&frame| frame != when.frame).map(|&frame| (frame, 0)),
            );
            gathered.frames.push((when.frame, cost as u32));
            gathered.bytes += cost;
            kept.take_if(|gathered| gathered.bytes > self.limit);
        }
    }

    /// Adds each in turn that fits in `room`, and says which did.
    pub fn add_to(self, packets: &mut Packets, mut room: u64) -> Vec<bool> {
        let mut add = |Gathered { frames, .. }| {
            let new = frames.iter().filter(|(frame, _)| !packets.chosen.contains_key(frame));
            room = room.checked_sub(new.map(|&(_, cost)| u64::from(cost)).sum())?;
            frames.into_iter().for_each(|(frame, _)| packets.add(frame, &[]));
            Some(())
        };
        self.all.into_iter().map(|(_, gathered)| gathered.and_then(&mut add).is_some()).collect()
    }
}
