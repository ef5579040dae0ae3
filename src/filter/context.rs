//! A message together with what the rest of the capture says about it.

use std::fmt;
use std::ops::BitOr;
use std::sync::Arc;

use crate::capture::{FrameId, FrameTime};
use crate::diameter::dictionary::Dictionary;
use crate::extract::CapturedMessage;
use crate::net::PacketFacts;
use crate::time::Time;

/// What filters and views read. A part that nothing [`Needs`] may be left empty.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub captured: &'a CapturedMessage<'a>,
    pub dictionary: &'a Dictionary,
    /// The name of its file, where several are read.
    pub file: Option<&'a str>,
    /// The names of its sender and its receiver.
    pub nodes: Option<[&'a str; 2]>,
    /// When the request that it answers was seen.
    pub request: Option<FrameTime>,
    /// The frame that answers it.
    pub answer: Option<FrameId>,
    pub marks: &'a [FindingMark],
    /// The kind and the node of the incident in which it suffered.
    pub incident: Option<[&'a str; 2]>,
    /// The packet that completed it.
    pub packet: Option<&'a Arc<PacketFacts>>,
    pub displayed: Displayed,
}

impl<'a> Context<'a> {
    pub fn new(captured: &'a CapturedMessage<'a>, dictionary: &'a Dictionary) -> Context<'a> {
        Context {
            captured,
            dictionary,
            file: None,
            nodes: None,
            request: None,
            answer: None,
            marks: &[],
            incident: None,
            packet: None,
            displayed: Displayed::default(),
        }
    }

    pub fn response_time(&self) -> Option<Time> {
        self.request.map(|request| self.captured.when.timestamp - request.timestamp)
    }
}

/// The last two packets whose messages were shown, the latest first.
#[derive(Clone, Copy, Debug, Default)]
pub struct Displayed([Option<FrameTime>; 2]);

impl Displayed {
    /// Once a message of this packet is shown too.
    pub fn after(self, when: FrameTime) -> Displayed {
        if self.0[0].is_some_and(|last| last.frame == when.frame) {
            self
        } else {
            Displayed([Some(when), self.0[0]])
        }
    }

    /// The packet that was shown before this one.
    pub fn before(self, when: FrameTime) -> Option<FrameTime> {
        self.0.into_iter().flatten().find(|shown| shown.frame != when.frame)
    }

    pub fn delta(self, when: FrameTime) -> Time {
        when.timestamp - self.before(when).unwrap_or(when).timestamp
    }
}

/// A finding, as seen from one of the messages that it points to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FindingMark {
    pub rule: &'static str,
    pub severity: &'static str,
    pub node: String,
    /// What the node did, as a sentence without its subject.
    pub message: String,
    /// The code of the AVP at fault.
    pub avp: Option<u32>,
    /// The fault is in this message; others are cited to compare it with.
    pub at_fault: bool,
}

impl fmt::Display for FindingMark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let role = if self.at_fault { "" } else { " (for comparison)" };
        write!(f, "{} {}{role}: {} {}", self.severity, self.rule, self.node, self.message)
    }
}

/// The parts of a [`Context`] that cost something to fill in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Needs {
    /// `nodes` and `marks`, which are final only once the whole capture is analysed.
    pub analysis: bool,
    pub request: bool,
    /// `answer`, which takes reading ahead.
    pub answer: bool,
    pub packet: bool,
    /// `incident`, which takes one more replay of the journal.
    pub incidents: bool,
    /// `marks` for every message at fault, and not only those that findings cite.
    pub findings: bool,
}

impl Needs {
    pub const NOTHING: Needs = Needs {
        analysis: false,
        request: false,
        answer: false,
        packet: false,
        incidents: false,
        findings: false,
    };
    pub const ANALYSIS: Needs = Needs { analysis: true, ..Needs::NOTHING };
    pub const FINDINGS: Needs = Needs { findings: true, ..Needs::ANALYSIS };
    pub const REQUEST: Needs = Needs { request: true, ..Needs::NOTHING };
    pub const ANSWER: Needs = Needs { answer: true, ..Needs::NOTHING };
    pub const INCIDENTS: Needs = Needs { incidents: true, ..Needs::ANALYSIS };
    pub const PACKET: Needs = Needs { packet: true, ..Needs::NOTHING };
}

impl BitOr for Needs {
    type Output = Needs;
    fn bitor(self, other: Needs) -> Needs {
        Needs {
            analysis: self.analysis || other.analysis,
            request: self.request || other.request,
            answer: self.answer || other.answer,
            packet: self.packet || other.packet,
            findings: self.findings || other.findings,
            incidents: self.incidents || other.incidents,
        }
    }
}
