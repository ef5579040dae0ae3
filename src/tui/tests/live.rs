use super::*;
use crate::engine::LiveAnalysis;
use crate::time::Time;

/// A tap whose packets come when the test says so.
struct Tap {
    capture: Capture,
    analysis: LiveAnalysis,
    publisher: Publisher,
    now: Time,
}

impl Tap {
    fn of(scenario: &Scenario) -> Tap {
        let analysis =
            LiveAnalysis::new(Default::default(), Settings::default(), Policy::default());
        Tap {
            capture: capture(scenario),
            analysis,
            publisher: publisher(Phase::Live),
            now: Time::ZERO,
        }
    }

    fn run_until(&mut self, seconds: f64) {
        while self.now.as_seconds() < seconds
            && let Some(frame) = self.capture.next_frame()
        {
            self.now = frame.when.clock;
            self.analysis.push(&frame, &mut |event| self.publisher.observe(event));
        }
        self.wait(0);
    }

    fn wait(&mut self, seconds: i64) {
        self.now = self.now + Time::seconds(seconds);
        let changes = self.analysis.update(self.now, &mut |event| self.publisher.observe(event));
        changes.iter().for_each(|change| self.publisher.change(change));
        self.analysis.take_stock(self.capture.summary());
        self.publisher.publish(&self.analysis.results(), Phase::Live, self.now, 0);
    }
}

#[test]
fn it_follows_pauses_and_lets_entries_expire_on_a_silent_link() {
    let mut tap = Tap::of(&outage(2.0));
    let mut user = User::of(&tap.publisher);
    tap.run_until(1.3);
    assert_line(&user.sees(), &["mme1", "dra1", "up"]);
    insta::assert_snapshot!("live", user.types("3"));
    let paused = user.types(" ");
    assert_line(&paused, &["PAUSED"]);
    tap.run_until(2.3);
    assert_eq!(user.sees(), paused);
    assert_line(&user.types(" "), &["mme1", "reacting", "60 %"]);
    tap.wait(5);
    assert_line(&user.sees(), &["mme1", "reacting", "expired"]);

    user.types("k");
    let selected = user.browser.selected();
    tap.run_until(f64::MAX);
    assert!(!has_line(&user.sees(), &["following"]));
    assert_eq!(user.browser.selected(), selected);
    assert_line(&user.types("f"), &["following"]);
    assert_eq!(user.browser.selected(), user.browser.snapshot.messages.ids().last());
}

#[test]
fn a_peers_rate_is_that_of_the_last_seconds() {
    let mut tap = Tap::of(&outage(20.0));
    let mut user = User::of(&tap.publisher);
    tap.run_until(f64::MAX);
    assert_line(&user.types("4"), &["mme1", "up", " 18.4 "]);
    tap.wait(20);
    assert_line(&user.sees(), &["mme1", "up", " 0"]);
}

#[test]
fn the_history_is_bounded_and_a_filter_keeps_up() {
    let mut tap = Tap::of(&outage(1000.0));
    tap.publisher.most_pages = 2;
    let mut user = User::of(&tap.publisher);
    user.types("/diameter.cmd.code == 316\n");
    for seconds in [0.6, 0.7, 2.0, 3.0, 4.5] {
        tap.run_until(seconds);
        user.sees();
    }
    let kept = user.browser.snapshot.messages.ids();
    assert!(kept.start > 10_000 && kept.end - kept.start < 3000, "{kept:?}");
    assert_eq!(user.browser.search.as_ref().unwrap().matches, Vec::from_iter(kept));
    let oldest = user.types("g");
    assert_line(&oldest, &["forgotten"]);
    assert_line(&oldest, &["mme1", "reacting", "expired"]);
    assert_line(&user.types("2\n"), &["no longer in the history"]);
}
