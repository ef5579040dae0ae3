use std::io::Cursor;
use std::ops::Range;

use super::*;
use crate::capture::Capture;
use crate::state::Change;
use crate::support::wire::Recording;
use crate::testing::*;

/// A monitor that is fed a recording by hand, and updated after every packet.
struct Run {
    analysis: LiveAnalysis,
    capture: Capture,
    events: Vec<Event>,
}

impl Run {
    fn new(recording: &Recording) -> Run {
        let capture = Capture::from_reader("test", Cursor::new(recording.pcap())).unwrap();
        let analysis =
            LiveAnalysis::new(ExtractorOptions::default(), Settings::default(), Policy::default());
        Run { analysis, capture, events: Vec::new() }
    }

    fn feed(&mut self, packets: usize) {
        for _ in 0..packets {
            let Some(frame) = self.capture.next_frame() else { return };
            self.analysis.push(&frame, &mut |_| {});
            let now = frame.when.clock;
            self.wait_until(now);
        }
    }

    fn wait_until(&mut self, now: Time) {
        self.events.extend(self.analysis.update(now, &mut |_| {}));
    }

    fn finish(mut self) -> Run {
        self.feed(usize::MAX);
        self.events.extend(self.analysis.finish(&mut |_| {}));
        self
    }

    fn changes(&self) -> Vec<(Change, Time)> {
        let change = |event: &Event| match event.kind {
            EventKind::Ocs(change) if change.key.table == crate::state::Table::Reacting => {
                Some((change.change, event.time))
            }
            _ => None,
        };
        self.events.iter().filter_map(change).collect()
    }
}

fn verdict(results: Results<'_>) -> Vec<(&'static str, String, u64)> {
    let line = |found: &Finding| (found.rule.id, results.network.label(found.node), found.count);
    results.findings.iter().map(line).collect()
}

fn packets_in(recording: &Recording, span: Range<f64>) -> usize {
    recording.packets.iter().filter(|packet| span.contains(&packet.time)).count()
}

#[test]
fn the_verdict_is_that_of_the_file_even_past_the_ring() {
    let labs = [
        endpoint(report(HOST, 1, 50, 30), |_| 100.0),
        agent(50, |n, _| if n % 2 == 0 { Drop } else { Pass }),
        host_reports(&[(1.0, 5, 10, 30), (2.0, 5, 20, 30), (3.0, 4, 30, 30)]),
    ];
    for recording in labs.iter().map(Scenario::recording) {
        let expected = verdict(recording.outcome().analysis.results());
        assert!(!expected.is_empty());
        for replay_window in [limits::REPLAY_WINDOW_RECORDS, 2000] {
            let mut run = Run::new(&recording);
            run.analysis.replay_window = replay_window;
            let run = run.finish();
            assert!(run.analysis.recent.len() <= replay_window);
            assert_eq!(verdict(run.analysis.results()), expected);
        }
    }
}

#[test]
fn a_node_that_abates_is_not_accused_even_for_a_moment() {
    let rated = rate_report(HOST, 1, 50, 30);
    for olr in [report(HOST, 1, 50, 30), rated] {
        let recording = endpoint(olr, |_| 50.0).recording();
        let mut run = Run::new(&recording);
        for _ in &recording.packets {
            run.feed(1);
            assert_eq!(verdict(run.analysis.results()), []);
        }
    }
}

#[test]
fn an_entry_expires_on_a_silent_link_and_only_once() {
    let mut scenario = host_reports(&[(1.0, 1, 50, 2)]);
    scenario.trip(2.5, &[MME, HSS]);
    scenario.trip(4.0, &[MME, HSS]);
    let recording = scenario.recording();
    let mut run = Run::new(&recording);
    run.feed(packets_in(&recording, 0.0..2.0));
    let created = (Change::Created, Time::millis(1001));
    run.wait_until(Time::millis(3000));
    assert_eq!(run.changes(), [created]);
    run.wait_until(Time::millis(3001));
    assert_eq!(run.changes(), [created, (Change::Expired, Time::millis(3001))]);
    // The packets of 2.5 s come late, as from a pipe that stalled.
    assert_eq!(run.finish().changes(), [created, (Change::Expired, Time::millis(3001))]);
}

#[test]
fn a_finding_that_waits_on_a_name_comes_with_the_name() {
    let mut scenario = Scenario::midway().seen_at(MME);
    let answer = [peer_reply(HSS), peer_report(HSS, 1, 50, 30)];
    scenario.trip(1.0, &[MME, DRA, HSS]).carrying([&[peer_offer(MME)], &[], &[], &answer]);
    scenario
        .trip(5.0, &[DRA, MME])
        .edit(0, |_| crate::support::message::Message::request(280, 0, 2, DRA))
        .unanswered();
    let recording = scenario.recording();
    let expected = verdict(recording.outcome().analysis.results());
    let mut run = Run::new(&recording);
    run.feed(2);
    let before = verdict(run.analysis.results());
    run.feed(1);
    assert!(before.iter().all(|found| found.1 != DRA), "{before:?}");
    assert!(expected.iter().any(|found| found.1 == DRA), "{expected:?}");
    assert_eq!(verdict(run.analysis.results()), expected);
}

#[test]
fn nobody_is_blamed_for_an_answer_that_the_kernel_may_have_dropped() {
    let mut scenario = Scenario::new();
    scenario.trip(1.0, &[MME, HSS]).unanswered();
    scenario.trip(10.0, &[MME, HSS]);
    let mut run = Run::new(&scenario.recording());
    let blamed = verdict(Run::new(&scenario.recording()).finish().analysis.results());
    assert_eq!(blamed, [("request-unanswered", HSS.into(), 1)]);
    run.analysis.lose(Drops { packets: 1, from: Time::seconds(1), to: Time::seconds(2) });
    assert_eq!(verdict(run.finish().analysis.results()), []);
}

#[test]
fn a_lapse_is_found_long_after_what_it_departs_from() {
    let mut scenario = Scenario::new();
    scenario.trip(1.0, &[MME, HSS]).asking(features(1));
    for (_, time) in Scenario::ticks(2.0..4.0, 100.0) {
        scenario.trip(time, &[MME, HSS]).to(HSS).asking(features(1));
    }
    scenario.trip(5.0, &[MME, HSS]);
    scenario.trip(6.0, &[MME, HSS]).asking(features(1));
    let mut run = Run::new(&scenario.recording());
    run.analysis.replay_window = 50;
    let expected = [("features-missing-in-request", MME.to_string(), 1)];
    assert_eq!(verdict(run.finish().analysis.results()), expected);
}
