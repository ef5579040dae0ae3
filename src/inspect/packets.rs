//! Works out which packets a saved capture needs.

use std::collections::BTreeMap;

use foldhash::HashMap;
use smallvec::SmallVec;

use crate::capture::FrameId;
use crate::extract::CapturedMessage;
use crate::filter::FindingMark;
use crate::net::{EndpointId, Transport};

/// Most packets that are added before a message to reach a segment that starts with a header.
const LEAD_IN: usize = 16;

#[derive(Clone, Debug, Default)]
pub struct Packets {
    /// With their comments.
    pub chosen: BTreeMap<FrameId, Vec<String>>,
    /// Every message is chosen, so a capture that is rebuilt shows every event too.
    pub is_everything: bool,
    /// For each sender, its packets since the last that began with a message. Wireshark cannot
    /// decode a TCP segment that starts in mid-message without them.
    runs: HashMap<EndpointId, SmallVec<[FrameId; 2]>>,
}

impl Packets {
    pub fn everything() -> Packets {
        Packets { is_everything: true, ..Packets::default() }
    }

    /// Takes every message in turn, chosen or not, and gives the packets that it needs.
    pub fn pass(&mut self, captured: &CapturedMessage<'_>) -> &[FrameId] {
        let run = self.runs.entry(captured.sender).or_default();
        let frames = || captured.earlier_frames.iter().copied().chain([captured.when.frame]);
        let shares_a_packet = frames().any(|frame| run.last() == Some(&frame));
        if !shares_a_packet || captured.transport != Transport::Tcp || run.len() > LEAD_IN {
            run.clear();
        }
        run.extend(frames());
        run.dedup();
        run
    }

    /// Adds the message that was just passed.
    pub fn choose(&mut self, captured: &CapturedMessage<'_>, marks: &[FindingMark]) {
        for &frame in self.runs.get(&captured.sender).into_iter().flatten() {
            self.chosen.entry(frame).or_default();
        }
        self.add(captured.when.frame, marks);
    }

    pub fn has(&self, frame: FrameId) -> bool {
        self.is_everything || self.chosen.contains_key(&frame)
    }

    pub fn comment(&self, frame: FrameId) -> Option<String> {
        self.chosen
            .get(&frame)
            .filter(|comments| !comments.is_empty())
            .map(|comments| comments.join("\n"))
    }

    pub fn add(&mut self, frame: FrameId, marks: &[FindingMark]) {
        let comments = self.chosen.entry(frame).or_default();
        for comment in marks.iter().map(FindingMark::to_string) {
            if !comments.contains(&comment) {
                comments.push(comment);
            }
        }
    }
}
