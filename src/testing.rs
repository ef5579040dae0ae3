//! Runs scripted captures through the whole analyser, for the rules' tests.

pub mod documents;
pub mod wire;

use std::io::Cursor;
use std::ops::Range;

use crate::capture::Capture;
use crate::diameter::overload::Dialect;
use crate::engine::{Analysis, FirstPass};
use crate::extract::Input;
pub use crate::findings::Confidence::{Likely, Proven};
pub use crate::findings::Trust;
use crate::findings::{Confidence, Finding, Policy, Severity};
use crate::state::Table;
pub use crate::support::avps::*;
pub use crate::support::message::{Avp, bytes, group, text, uint32, uint64};
pub use crate::support::scenario::*;
use crate::support::wire::Recording;
use crate::track::Settings;
pub use Treatment::*;

pub fn input(recording: &Recording) -> Input {
    Input::new(Capture::from_reader("test", Cursor::new(recording.pcap())).unwrap())
}

pub struct Outcome {
    pub analysis: Analysis,
}

impl Outcome {
    pub fn new(recording: &Recording, settings: Settings, policy: Policy) -> Outcome {
        Outcome::of(input(recording), settings, policy)
    }

    pub fn of(input: Input, settings: Settings, policy: Policy) -> Outcome {
        Outcome { analysis: Analysis::of(FirstPass::read(input, settings), policy).unwrap() }
    }

    fn named(&self, least: Severity) -> Vec<(&'static str, String)> {
        let findings = self.analysis.findings.iter().filter(|finding| finding.severity >= least);
        findings
            .map(|finding| {
                (finding.rule.id, self.analysis.first_pass.network().label(finding.node))
            })
            .collect()
    }

    /// Errors and warnings, as rule and node.
    pub fn faults(&self) -> Vec<(&'static str, String)> {
        self.named(Severity::Warning)
    }

    /// Every node's entries at the end, such as "mme1.example.org reacting host hss1.example.net active 50 %".
    pub fn entries(&self) -> Vec<String> {
        let network = self.analysis.first_pass.network();
        let entries = self.analysis.engine.replay.tables.ocs.entries().map(|(key, entry)| {
            let table = if key.table == Table::Reacting { "reacting" } else { "reporting" };
            let (node, subject) = (network.label(key.node), network.identities.text(key.subject));
            format!(
                "{node} {table} {} {subject} {} {}",
                key.kind.name(),
                entry.status.name(),
                entry.report.level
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
        assert!(self.analysis.first_pass.tracker.counts().messages > 0);
        assert_eq!(self.named(Severity::Note), [], "{:#?}", self.analysis.findings);
    }
}

pub trait Examine {
    fn examine(&self, settings: Settings, policy: Policy) -> Outcome;

    fn outcome(&self) -> Outcome {
        self.examine(Settings::default(), Policy::default())
    }

    fn in_dialect(&self, dialect: Dialect) -> Outcome {
        self.examine(Settings { dialect, ..Settings::default() }, Policy::default())
    }

    fn trusting(&self, trust: Trust) -> Outcome {
        self.examine(Settings::default(), Policy { trust, ..Policy::default() })
    }

    #[track_caller]
    fn shows_only(&self, rule: &'static str, node: &str, confidence: Confidence) -> Finding {
        self.outcome().shows_only(rule, node, confidence)
    }

    #[track_caller]
    fn is_silent(&self) {
        self.outcome().is_silent();
    }
}

impl Examine for Recording {
    fn examine(&self, settings: Settings, policy: Policy) -> Outcome {
        Outcome::new(self, settings, policy)
    }
}

impl Examine for Scenario {
    fn examine(&self, settings: Settings, policy: Policy) -> Outcome {
        Outcome::new(&self.recording(), settings, policy)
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
pub fn host_reports(reports: &[(f64, u64, u32, u32)]) -> Scenario {
    let mut scenario = Scenario::new();
    for &(time, number, percent, validity) in reports {
        scenario
            .trip(time, &[MME, HSS])
            .carrying([&[features(1)], &[features(1), report(HOST, number, percent, validity)]]);
    }
    scenario
}

/// When the server is overloaded in [`endpoint`] and [`agent`].
pub const OVERLOAD: Range<f64> = 5.0..15.0;

/// A client that sends 100 requests a second until it gets this report, and then at `rate`.
pub fn endpoint(olr: Avp, rate: impl Fn(f64) -> f64) -> Scenario {
    let by_rate = olr.clone().without(670) != olr;
    let (mut scenario, answer) = (Scenario::new(), [features(if by_rate { 4 } else { 1 }), olr]);
    let mut time = 1.0;
    while time < OVERLOAD.end {
        let overloaded = time >= OVERLOAD.start;
        scenario
            .trip(time, &[MME, HSS])
            .to(HSS)
            .carrying([&[features(5)], &answer[..1 + usize::from(overloaded)]]);
        time += 1.0 / if overloaded { rate(time) } else { 100.0 };
    }
    scenario
}

#[derive(Clone, Copy, PartialEq)]
pub enum Treatment {
    Pass,
    Reject(u32),
    Drop,
}

/// An agent that stands in for a client with no support, while the server asks for `percent`.
/// From the first report on, `treat` says what it does with each request, by number and time.
pub fn agent(percent: u32, treat: impl Fn(usize, f64) -> Treatment) -> Scenario {
    agent_with(percent, treat, |_| None)
}

/// The same, with an AVP for each request.
pub fn agent_with(
    percent: u32,
    treat: impl Fn(usize, f64) -> Treatment,
    avp: impl Fn(usize) -> Option<Avp>,
) -> Scenario {
    let mut scenario = Scenario::new();
    for (n, time) in Scenario::ticks(1.0..40.0, 100.0) {
        let olr =
            if time < OVERLOAD.end { report(HOST, 1, percent, 30) } else { report(HOST, 2, 0, 0) };
        let answer = &[features(1), olr][..1 + usize::from(time >= OVERLOAD.start)];
        let trip = match if time > OVERLOAD.start + 0.1 { treat(n, time) } else { Pass } {
            Pass => {
                scenario.trip(time, &[MME, DRA, HSS]).carrying([&[], &[features(1)], answer, &[]])
            }
            Reject(code) => scenario.trip(time, &[MME, DRA]).result(code),
            Drop => scenario.trip(time, &[MME, DRA]).unanswered(),
        };
        trip.to(HSS);
        avp(n).into_iter().for_each(|avp| _ = trip.asking(avp));
    }
    scenario
}
