use super::shared::{breaks_total_stop, covered};
use crate::findings::{is_rare, too_many};
use crate::measure::Reaction;
use crate::measure::{AbatementWindow, Role};
use crate::rules::prelude::*;
use crate::words::count;

pub const RULE: Rule = Rule {
    id: "abatement-ignored",
    severity: Severity::Error,
    blames: "the reacting node",
    source: "RFC 7683 §6.3",
    requirement: Requirement::Must,
    what: "A node abates under half of what it was asked to. An agent (DRA) seen on both sides is \
        measured on the requests that it receives. An endpoint is judged by whether its rate \
        steps down when the reduction rises, and up when it falls.",
    why: "The overloaded node gets no relief from it, and so asks the nodes that do obey for \
        ever more.",
    remedy: "Enable abatement on the node, or have it stop announcing support so that an agent \
        abates for it. For an endpoint, first rule out a rise in demand, and traffic moved \
        from a link outside the capture.",
};

pub const HOOKS: &[Hook] = &[Hook::Abatement(check)];

fn check(network: &NetworkView<'_>, window: &AbatementWindow) -> Option<Measured> {
    let (detail, is_proven) = match window.role {
        Role::Agent => of_agent(window)?,
        Role::Endpoint => under_total_stop(window).or_else(|| by_steps(window))?,
        Role::DistantAgent => return None,
    };
    let sent = &window.counts.messages.sent;
    let message = format!(
        "sent {} requests {} while asked to cut {}. {detail}",
        count(sent.count),
        covered(network, window),
        asked(window)?
    );
    let author = Author { node: window.key.node, seen: is_proven };
    Some(Measured::of(window, RULE.broken_by(author, message), sent))
}

fn asked(window: &AbatementWindow) -> Option<String> {
    Some(match window.reductions()? {
        (lowest, _, highest) if lowest == highest => format!("{lowest} %"),
        (lowest, mean, highest) => format!("{lowest} to {highest} % ({mean:.0} % on average)"),
    })
}

fn of_agent(window: &AbatementWindow) -> Option<(String, bool)> {
    let (tally, meant) = (window.under_reductions(), window.meant());
    let (received, forwarded) =
        (tally.dispositions.received() as f64, tally.dispositions.forwarded as f64);
    let is_too_many = |most: f64| is_rare(too_many(forwarded, received, most / received), 1);
    if forwarded <= meant.requests - meant.owed / 2.0
        || meant.owed == 0.0
        || !is_too_many(meant.most_left)
    {
        return None;
    }
    let achieved = Reaction::of(window).achieved_reduction?;
    let detail =
        format!("It abated {} of those that it received for that destination", percent(achieved));
    // Short of that, the finding rests on its earlier split.
    Some((detail, is_too_many(received - tally.owed)))
}

fn by_steps(window: &AbatementWindow) -> Option<(String, bool)> {
    let step = window.steps.clearest.filter(|_| window.steps.is_guilty())?;
    let (before, after) = if step.is_rise { (step.open, step.cut) } else { (step.cut, step.open) };
    let mut detail = format!(
        "At {:.2} the reduction went from {} to {} %, and its rate from {:.0} to {:.0} req/s, \
         not to {:.0}",
        step.time,
        before.percent,
        after.percent,
        before.rate(),
        after.rate(),
        before.rate() * after.passing(1.0) / before.passing(1.0)
    );
    if window.steps.steps > 1 {
        detail += &format!("; that is the clearest of {} changes", window.steps.steps);
    }
    Some((detail, false))
}

fn under_total_stop(window: &AbatementWindow) -> Option<(String, bool)> {
    let tally = breaks_total_stop(window, Level::Reduction(100), 1.0, 0.0)?;
    Some((
        format!(
            "Under the total stop it sent {:.0} req/s, against {:.0} req/s before",
            tally.rate(),
            window.earlier()?.rate()
        ),
        true,
    ))
}

#[cfg(test)]
mod tests {
    use crate::support::message::Message;
    use crate::testing::*;

    #[test]
    fn an_endpoint_that_keeps_its_rate() {
        endpoint(report(HOST, 1, 60, 30), |_| 100.0).shows_only("abatement-ignored", MME, Likely);
        endpoint(report(HOST, 1, 100, 30), |_| 30.0).shows_only("abatement-ignored", MME, Proven);
    }

    #[test]
    fn an_endpoint_that_abates_half_or_is_asked_little_or_lets_priority_through() {
        endpoint(report(HOST, 1, 60, 30), |_| 68.0).is_silent();
        endpoint(report(HOST, 1, 25, 30), |_| 100.0).is_silent();
        endpoint(report(HOST, 1, 100, 30), |_| 5.0).is_silent();
    }

    #[test]
    fn an_agent_is_measured_exactly_at_any_level() {
        agent(20, |_, _| Pass).shows_only("abatement-ignored", DRA, Proven);
        agent(
            20,
            |n, time| if n % 8 == 0 && OVERLOAD.contains(&time) { Reject(5012) } else { Pass },
        )
        .is_silent();
    }

    /// A client whose server asks for `level(time)` percent, and which sends `rate(time)` requests a second.
    fn client(
        level: impl Fn(f64) -> u32,
        rate: impl Fn(f64) -> f64,
        change: impl Fn(&mut Trip),
    ) -> Scenario {
        let (mut scenario, mut time) = (Scenario::new(), 1.0);
        while time < 16.0 {
            let answer = [features(1), report(HOST, (time * 1000.0) as u64, level(time), 30)];
            change(
                scenario
                    .trip(time, &[MME, HSS])
                    .carrying([&[features(1)], &answer[..1 + usize::from(level(time) > 0)]]),
            );
            time += 1.0 / rate(time);
        }
        scenario
    }

    fn from_six(percent: u32) -> impl Fn(f64) -> u32 {
        move |time| if time < 6.0 { 0 } else { percent }
    }

    #[test]
    fn demand_that_climbs_hides_neither_obedience_nor_deafness() {
        let demand = |time: f64| 60.0 * 1.15f64.powf(time);
        let level = |time: f64| {
            if time < 6.0 {
                0
            } else if time < 11.0 {
                50
            } else {
                75
            }
        };
        client(level, |time| demand(time) * (1.0 - f64::from(level(time)) / 100.0), |_| {})
            .is_silent();
        client(level, demand, |_| {}).shows_only("abatement-ignored", MME, Likely);
    }

    #[test]
    fn a_level_that_never_rests_is_judged() {
        let level = |time: f64| from_six(70 + (time * 2.0) as u32 % 3 * 8)(time);
        client(level, |_| 50.0, |_| {}).shows_only("abatement-ignored", MME, Likely);
    }

    #[test]
    fn a_report_in_late_answers_only_may_not_have_been_heard() {
        assert_eq!(client(from_six(80), |_| 100.0, |trip| trip.delay = 3.0).outcome().faults(), []);
        client(from_six(80), |_| 100.0, |trip| trip.delay = 1.5).shows_only(
            "abatement-ignored",
            MME,
            Likely,
        );
    }

    #[test]
    fn retransmissions_are_no_new_demand() {
        let mut scenario =
            client(from_six(80), |time| if time < 6.0 { 100.0 } else { 20.0 }, |_| {});
        for (_, time) in Scenario::ticks(6.0..16.0, 80.0) {
            scenario
                .trip(time, &[MME, HSS])
                .carrying([&[features(1)], &[features(1)]])
                .edit(0, |request| Message { flags: 0xd0, ..request });
        }
        scenario.is_silent();
    }

    #[test]
    fn a_client_that_restarts_has_lost_its_entries() {
        let mut scenario = Scenario::new();
        for (n, time) in Scenario::ticks(1.0..15.0, 100.0) {
            let answer = [features(1), report(HOST, 1, 100, 30)];
            let state = uint32(278, 1 + u32::from(n > 400));
            if !(401..600).contains(&n) {
                scenario
                    .trip(time, &[MME, HSS])
                    .carrying([&[features(1), state], &answer[..1 + usize::from(n == 400)]]);
            }
        }
        let outcome = scenario.outcome();
        assert_eq!(outcome.faults(), []);
        assert!(outcome.entries().contains(&format!("{MME} reacting host {HSS} ended 100 %")));
    }

    #[test]
    fn loss_in_the_capture_does_not_hide_it() {
        let mut recording = client(from_six(70), |_| 100.0, |_| {}).recording();
        let random = &mut fastrand::Rng::with_seed(1);
        recording.packets.retain(|packet| packet.time < 1.0 || random.f64() > 0.05);
        recording.shows_only("abatement-ignored", MME, Likely);
    }

    /// An agent with two servers, of which the first sends a peer report of 80 %.
    fn agent_sending_to_first(tenths: usize, source: &str) -> Outcome {
        let mut scenario = Scenario::new();
        for (n, time) in Scenario::ticks(1.0..15.0, 100.0) {
            let server = if n % 10 < if time < 6.1 { 5 } else { tenths } { HSS } else { HSS2 };
            let answer = [peer_reply(server), peer_report(source, 1, 80, 30)];
            let answer = &answer[..1 + usize::from(server == HSS && time >= 6.0)];
            scenario.trip(time, &[MME, DRA, server]).carrying([
                &[],
                &[peer_offer(DRA)],
                answer,
                &[],
            ]);
        }
        scenario.outcome()
    }

    #[test]
    fn what_another_hop_always_got_is_not_diverted() {
        assert_eq!(
            agent_sending_to_first(5, HSS).faults(),
            [("abatement-ignored", DRA.to_string())]
        );
        assert_eq!(agent_sending_to_first(1, HSS).faults(), []);
    }

    #[test]
    fn a_peer_report_under_a_short_name_binds_nobody() {
        assert_eq!(
            agent_sending_to_first(5, "hss1").faults(),
            [("source-id-mismatch", HSS.to_string())]
        );
    }

    #[test]
    fn an_agent_need_not_act_for_every_client() {
        let mut scenario =
            agent(
                50,
                |n, time| if n % 2 == 0 && OVERLOAD.contains(&time) { Reject(5012) } else { Pass },
            );
        for (_, time) in Scenario::ticks(1.0..40.0, 200.0) {
            scenario.trip(time, &[MME2, DRA, HSS]).to(HSS);
        }
        scenario.is_silent();
    }

    #[test]
    fn its_count_is_that_of_the_episodes_table() {
        let outcome = client(from_six(70), |_| 100.0, |_| {}).outcome();
        let finding = outcome.shows_only("abatement-ignored", MME, Likely);
        let sent = outcome.analysis.engine.traffic.abatement.episodes()[0].reactions[0].sent;
        assert!(
            finding.count == sent && finding.message.starts_with(&format!("sent {sent} requests"))
        );
    }
}
