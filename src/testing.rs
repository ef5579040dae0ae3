//! Runs scripted captures through the whole analyser, for the rules' tests.

use std::io::Cursor;
use std::ops::Range;

use crate::capture::Capture;
use crate::diameter::overload::Dialect;
use crate::engine::{Analysis, Policy, Recorded};
use crate::extract::Source;
pub use crate::findings::Confidence::{Likely, Proven};
pub use crate::findings::Trust;
use crate::findings::{Confidence, Finding, Severity};
use crate::state::Table;
pub use crate::support::avps::*;
pub use crate::support::lab::*;
pub use crate::support::message::{Avp, bytes, group, text, uint32, uint64};
use crate::support::wire::Recording;
use crate::track::Settings;
pub use Treatment::*;

pub struct Case {
    pub analysis: Analysis,
}

impl Case {
    pub fn new(recording: &Recording, settings: Settings, policy: Policy) -> Case {
        let capture = Capture::from_reader("test", Cursor::new(recording.pcap())).unwrap();
        Case {
            analysis: Analysis::of(Recorded::read(Source::new(capture), settings), policy).unwrap(),
        }
    }

    fn named(&self, least: Severity) -> Vec<(&'static str, String)> {
        let findings = self.analysis.findings.iter().filter(|finding| finding.severity >= least);
        findings
            .map(|finding| (finding.rule.id, self.analysis.recorded.scene().label(finding.node)))
            .collect()
    }

    /// Errors and warnings, as rule and node.
    pub fn faults(&self) -> Vec<(&'static str, String)> {
        self.named(Severity::Warning)
    }

    /// Every node's entries at the end, such as "mme1.example.org reacting host hss1.example.net active 50 %".
    pub fn entries(&self) -> Vec<String> {
        let scene = self.analysis.recorded.scene();
        let entries = self.analysis.judge.replay.tables.ocs.entries().map(|(key, entry)| {
            let table = if key.table == Table::Reacting { "reacting" } else { "reporting" };
            let (node, subject) = (scene.label(key.node), scene.names.text(key.subject));
            format!(
                "{node} {table} {} {subject} {} {}",
                key.kind.name(),
                entry.status.name(),
                entry.notice.level
            )
        });
        entries.collect()
    }

    #[track_caller]
    pub fn shows_only(&self, rule: &'static str, node: &str, confidence: Confidence) -> Finding {
        assert_eq!(
            self.named(Severity::Note),
            [(rule, node.to_string())],
            "{:#?}",
            self.analysis.findings
        );
        assert_eq!(self.analysis.findings[0].confidence, confidence);
        self.analysis.findings[0].clone()
    }

    #[track_caller]
    pub fn is_silent(&self) {
        assert!(self.analysis.recorded.tracker.census().messages > 0);
        assert_eq!(self.named(Severity::Note), [], "{:#?}", self.analysis.findings);
    }
}

pub trait Examine {
    fn examine(&self, settings: Settings, policy: Policy) -> Case;

    fn case(&self) -> Case {
        self.examine(Settings::default(), Policy::default())
    }

    fn in_dialect(&self, dialect: Dialect) -> Case {
        self.examine(Settings { dialect, ..Settings::default() }, Policy::default())
    }

    fn trusting(&self, trust: Trust) -> Case {
        self.examine(Settings::default(), Policy { trust, ..Policy::default() })
    }

    #[track_caller]
    fn shows_only(&self, rule: &'static str, node: &str, confidence: Confidence) -> Finding {
        self.case().shows_only(rule, node, confidence)
    }

    #[track_caller]
    fn is_silent(&self) {
        self.case().is_silent();
    }
}

impl Examine for Recording {
    fn examine(&self, settings: Settings, policy: Policy) -> Case {
        Case::new(self, settings, policy)
    }
}

impl Examine for Lab {
    fn examine(&self, settings: Settings, policy: Policy) -> Case {
        Case::new(&self.recording(), settings, policy)
    }
}

/// The draft of 2013, with its AVPs numbered from 9001 in the order that it defines them.
pub fn ovli() -> Dialect {
    let names = [
        "OC-Feature-Vector",
        "OC-OLR",
        "TimeStamp",
        "ValidityTime",
        "ReportType",
        "OC-Algorithm",
        "Algorithm-ID",
        "Reduction-Percentage",
    ];
    Dialect::new("ovli-2013", &names.into_iter().zip(9001..).collect::<Vec<_>>()).unwrap()
}

/// The server sends its client a host report at each time: its number, percentage and validity.
pub fn host_reports(reports: &[(f64, u64, u32, u32)]) -> Lab {
    let mut lab = Lab::new();
    for &(time, number, percent, validity) in reports {
        lab.trip(time, &[MME, HSS])
            .carrying([&[features(1)], &[features(1), report(HOST, number, percent, validity)]]);
    }
    lab
}

/// When the server is overloaded in [`endpoint`] and [`agent`].
pub const OVERLOAD: Range<f64> = 5.0..15.0;

/// A client that sends 100 requests a second until it gets this report, and then at `rate`.
pub fn endpoint(olr: Avp, rate: impl Fn(f64) -> f64) -> Lab {
    let by_rate = olr.clone().without(670) != olr;
    let (mut lab, answer) = (Lab::new(), [features(if by_rate { 4 } else { 1 }), olr]);
    let mut time = 1.0;
    while time < OVERLOAD.end {
        let overloaded = time >= OVERLOAD.start;
        lab.trip(time, &[MME, HSS])
            .to(HSS)
            .carrying([&[features(5)], &answer[..1 + usize::from(overloaded)]]);
        time += 1.0 / if overloaded { rate(time) } else { 100.0 };
    }
    lab
}

#[derive(Clone, Copy, PartialEq)]
pub enum Treatment {
    Pass,
    Reject(u32),
    Drop,
}

/// An agent that stands in for a client with no support, while the server asks for `percent`.
/// From the first report on, `treat` says what it does with each request, by number and time.
pub fn agent(percent: u32, treat: impl Fn(usize, f64) -> Treatment) -> Lab {
    agent_with(percent, treat, |_| None)
}

/// The same, with an AVP for each request.
pub fn agent_with(
    percent: u32,
    treat: impl Fn(usize, f64) -> Treatment,
    avp: impl Fn(usize) -> Option<Avp>,
) -> Lab {
    let mut lab = Lab::new();
    for (n, time) in Lab::ticks(1.0..40.0, 100.0) {
        let olr =
            if time < OVERLOAD.end { report(HOST, 1, percent, 30) } else { report(HOST, 2, 0, 0) };
        let answer = &[features(1), olr][..1 + usize::from(time >= OVERLOAD.start)];
        let trip = match if time > OVERLOAD.start + 0.1 { treat(n, time) } else { Pass } {
            Pass => lab.trip(time, &[MME, DRA, HSS]).carrying([&[], &[features(1)], answer, &[]]),
            Reject(code) => lab.trip(time, &[MME, DRA]).result(code),
            Drop => lab.trip(time, &[MME, DRA]).unanswered(),
        };
        trip.to(HSS);
        avp(n).into_iter().for_each(|avp| _ = trip.asking(avp));
    }
    lab
}
