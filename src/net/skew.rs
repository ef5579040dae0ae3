//! Mends the clocks of files that each hold one direction of a link.
//!
//! Data is sent before it is acknowledged. Where one file has the data and only another has the
//! acknowledgement, each such pair bounds the difference between their clocks.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use super::decode::{PacketCursor, Payload};
use super::packet::{Packet, TransportHeader};
use super::sctp::chunk::{Chunk, chunks};
use crate::capture::{Capture, FrameTime};
use crate::time::{Time, Timestamp};

/// More files than this are a probe's rotation.
const MOST_FILES: usize = 64;
/// Packets that show whether a file lacks a direction.
const FIRST_LOOK: usize = 2_000;
/// Packets in one sample of such a file, and in those of all.
const FILE_PACKETS: usize = 50_000;
const ALL_PACKETS: usize = 200_000;
/// Two probes seldom agree better.
const TOLERANCE: Time = Time::millis(2);
/// A sample this far beyond nearly all others is of a retransmission.
const OUTLIER: Time = Time::millis(20);

/// One direction of a connection: its ports, and for TCP its addresses.
type Direction = ([u16; 2], [u128; 2]);
/// A place in that direction: the end of a segment, or a TSN.
type Mark = (Direction, u32);
/// The first time in each file that has it.
type Sightings = HashMap<Mark, SmallVec<[(usize, Timestamp); 1]>>;

#[derive(Default)]
struct Samples {
    sent: Sightings,
    acknowledged: Sightings,
    /// The directions whose data each file has.
    carried: HashSet<(usize, Direction)>,
    /// Those whose data it answers with data.
    answered: HashSet<(usize, Direction)>,
}

impl Samples {
    /// Samples the start of a file. If that lacks a direction, it samples more: there, and where
    /// the next file starts, since probes are seldom started together.
    fn read(&mut self, mut file: Capture, packets: usize, starts: &[Timestamp]) {
        let Some(last) = self.sample(&mut file, FIRST_LOOK, Timestamp(i64::MIN)) else { return };
        let index = last.frame.file();
        let ways = self.answered.iter().filter(|way| way.0 == index);
        if ways.clone().filter(|way| self.carried.contains(way)).count() * 2 >= ways.count() {
            return;
        }
        let Some(last) = self.sample(&mut file, packets, Timestamp(i64::MIN)) else { return };
        if let Some(&next) = starts.iter().find(|&&start| start > last.timestamp) {
            self.sample(&mut file, packets, next);
        }
    }

    /// Takes this many packets from a time on, and gives the last, unless the file ends first.
    fn sample(
        &mut self,
        file: &mut Capture,
        mut left: usize,
        from: Timestamp,
    ) -> Option<FrameTime> {
        loop {
            let frame = file.next_frame()?;
            if frame.when.timestamp < from {
                continue;
            }
            if let (rest, Payload::Transport(header)) = PacketCursor::of(&frame) {
                self.take(&rest.packet(header, frame.when, &[]));
            }
            left -= 1;
            if left == 0 {
                return Some(frame.when);
            }
        }
    }

    fn take(&mut self, packet: &Packet<'_>) {
        let (tuple, file) = (packet.tuple, packet.when.frame.file());
        let is_tcp = matches!(packet.header, TransportHeader::Tcp(_));
        let [there, back] = [tuple, tuple.reversed()].map(|tuple| {
            (tuple.ports, if is_tcp { [tuple.source, tuple.destination] } else { [0; 2] })
        });
        let (sent, acknowledged) = match packet.header {
            TransportHeader::Tcp(tcp) => {
                let length = (packet.payload.len() + packet.missing) as u32;
                ((length > 0).then(|| tcp.sequence.wrapping_add(length)), tcp.ack)
            }
            TransportHeader::Sctp { .. } => {
                chunks(packet).fold((None, None), |(sent, acknowledged), chunk| match chunk {
                    Chunk::Data(data) => (Some(data.tsn), acknowledged),
                    Chunk::Ack { cumulative, .. } => (sent, Some(cumulative)),
                    _ => (sent, acknowledged),
                })
            }
            TransportHeader::Exported(_) => return,
        };
        self.carried.extend(sent.map(|_| (file, there)));
        self.answered.extend(sent.map(|_| (file, back)));
        for (sightings, direction, number) in
            [(&mut self.sent, there, sent), (&mut self.acknowledged, back, acknowledged)]
        {
            let Some(number) = number else { continue };
            let seen = sightings.entry((direction, number)).or_default();
            if seen.last().is_none_or(|&(last, _)| last != file) {
                seen.push((file, packet.when.timestamp));
            }
        }
    }

    /// By the file of the data and that of the acknowledgement: how much too early the latter came,
    /// and whether the data went to the lower port, as a client's does.
    fn leads(&self) -> BTreeMap<(usize, usize), Vec<(Time, bool)>> {
        let mut leads = BTreeMap::<_, Vec<_>>::new();
        for (mark @ (direction, _), acknowledgements) in &self.acknowledged {
            for &(file, acknowledged) in acknowledgements
                .iter()
                .filter(|(file, _)| !self.carried.contains(&(*file, *direction)))
            {
                let sendings = self.sent.get(mark).into_iter().flatten();
                if let Some(&(other, sent)) =
                    sendings.min_by_key(|(_, sent)| (*sent - acknowledged).0.unsigned_abs())
                {
                    leads
                        .entry((other, file))
                        .or_default()
                        .push((sent - acknowledged, direction.0[1] <= direction.0[0]));
                }
            }
        }
        leads
    }
}

/// The greatest lead but for outliers, and the share of the samples that are a client's.
fn bound(leads: &[(Time, bool)]) -> Option<(Time, f64)> {
    let mut times: Vec<_> = leads.iter().map(|lead| lead.0).collect();
    times.sort_unstable();
    let usual = *times.get(times.len().checked_sub(1)? * 9 / 10)?;
    let clients = leads.iter().filter(|lead| lead.1).count() as f64 / leads.len() as f64;
    Some((times.into_iter().rfind(|&lead| lead <= usual + OUTLIER)?, clients))
}

/// Looks at samples of each file, before the first frame is read.
pub fn mend_clocks(capture: &mut Capture) {
    let (files, mut samples) = (capture.each_file(), Samples::default());
    if !(2..=MOST_FILES).contains(&files.len()) {
        return;
    }
    let packets = FILE_PACKETS.min(ALL_PACKETS / files.len());
    let starts: Vec<_> = capture.starts().collect();
    files.for_each(|file| samples.read(file, packets, &starts));
    let (leads, mut moved) = (samples.leads(), BTreeMap::new());
    let mut settled = HashSet::default();
    for (&(client, server), forth) in &leads {
        let Some((least, share)) = bound(forth) else { continue };
        let back = leads.get(&(server, client)).and_then(|back| bound(back));
        // A server acknowledges with its answer, which is the closer bound. A client may wait.
        if back.is_some_and(|(_, other)| (other, client) > (share, server)) {
            continue;
        }
        let shift = |file| moved.get(&file).copied().unwrap_or(Time::ZERO);
        let known = shift(server) - shift(client);
        let most = back.map_or(Time::MAX, |(lead, _)| Time::ZERO - lead);
        let is_off = least - known > TOLERANCE || known - most > TOLERANCE;
        if is_off && least <= most + OUTLIER {
            // Up to the next millisecond, as it is printed.
            let behind = (least - known + Time(Time::millis(1).0 - 1)).floor(Time::millis(1));
            let (file, against, behind) =
                match (settled.contains(&server), settled.contains(&client)) {
                    (false, _) => (server, client, behind),
                    (true, false) => (client, server, Time::ZERO - behind),
                    (true, true) => continue,
                };
            capture.mend_skew(file, against, behind);
            moved.insert(file, behind);
        }
        settled.extend([client, server]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::capture::CapturePath;
    use crate::support::wire::{Packet, file};
    use crate::testing::wire::*;

    #[test]
    fn probes_that_were_started_far_apart_are_compared_where_they_overlap() {
        let (mut recording, folder) = (Recording::new(), tempfile::tempdir().unwrap());
        let (link, count) =
            (recording.join(Transport::Tcp, A, B), FIRST_LOOK + FILE_PACKETS + 2_000);
        for time in (0..count).map(|index| index as f64 / 100.0) {
            recording.send(link, true, time, b"request");
            recording.send(link, false, time + 0.001, b"answer");
        }
        let early = |packet: &Packet| Packet { time: packet.time - 0.5, ..packet.clone() };
        let requests: Vec<_> = recording.packets.iter().step_by(2).cloned().collect();
        let answers: Vec<_> =
            recording.packets.iter().skip(2 * count - 999).step_by(2).map(early).collect();
        std::fs::write(folder.path().join("rx"), file::pcap(1, &requests)).unwrap();
        std::fs::write(folder.path().join("tx"), file::pcap(1, &answers)).unwrap();
        let mut capture = Capture::open(&[CapturePath::new(folder.path(), Time::ZERO)]).unwrap();
        mend_clocks(&mut capture);
        let skews: Vec<_> =
            capture.summary().skews.iter().map(|skew| (skew.file, skew.offset)).collect();
        assert_eq!(skews, [(1, Time::millis(499))]);
    }
}
