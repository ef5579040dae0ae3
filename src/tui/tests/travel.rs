use super::*;
use crate::engine::FirstPass;
use crate::output::document::{Context, State};
use crate::tui::store::Held;

#[test]
fn the_tables_follow_the_selection_both_ways() {
    let mut user = User::opening(&outage(2.0));
    assert_line(&user.types("3"), &["No node holds"]);
    assert_line(&user.types("]"), &["*hss1", "reporting", "30 %"]);
    assert_line(&user.types("j"), &["*mme1", "reacting", "30 %"]);
    assert!(!has_line(&user.types("k"), &["mme1", "reacting"]));
    assert_line(&user.types("G"), &["mme1", "reacting", "expired"]);
    assert_line(&user.types("["), &["*mme1", "reacting", "60 %"]);
}

#[test]
fn a_time_between_messages_shows_an_expiry() {
    let mut user = User::opening(&outage(2.0));
    user.sees();
    let expiry = user.browser.episodes()[0].end.unwrap();
    assert_line(&user.types(&format!(":{:.4}s\n", expiry - 0.1)), &["hss1", "reporting", "60 %"]);
    assert_line(
        &user.types(&format!(":{:.4}s\n", expiry + 0.1)),
        &["hss1", "reporting", "host", "expired"],
    );
    assert_line(&user.types(":99999\n"), &["no message in frame 99999"]);
    assert_line(&user.types(":soon\n"), &["Give a frame number"]);
}

#[test]
fn enter_lands_on_the_evidence_even_behind_a_filter_and_esc_returns() {
    let mut user = User::opening(&outage(2.0));
    user.types("/diameter.cmd.code == 257\n1");
    let finding = user.browser.findings()[0].clone();
    let screen = user.types("\n");
    assert_line(&screen, &[">", &format!(" {} ", finding.first_frame), finding.rule]);
    assert_line(&user.types("n"), &[finding.rule, "to compare"]);
    assert_line(&user.types("\x1b"), &["At fault: dra1.example.net"]);
}

#[test]
fn a_session_or_a_transaction_can_be_filtered_on() {
    let mut user = User::opening(&outage(2.0));
    assert_line(&user.types("\ns"), &["Session-Id", "4 of 4"]);
    assert_line(&user.types("\x1b/diameter.answer_in && diameter.cmd.code == 316\n"), &["of 18"]);
}

#[test]
fn over_many_pages_and_checkpoints_the_tables_are_those_of_the_state_command() {
    let scenario = outage(1000.0);
    let mut user = User::opening(&scenario);
    assert_line(&user.types("/diameter.cmd.code == 316\n"), &["1 of 18,000"]);
    let (snapshot, first_pass) = (
        &user.browser.snapshot,
        FirstPass::read(Input::new(capture(&scenario)), Settings::default()),
    );
    let context = Context { network: first_pass.network(), files: &[] };
    for id in snapshot.messages.ids().step_by(997) {
        let when = snapshot.messages.with(id, |kept| kept.captured.when).unwrap().unwrap();
        assert_eq!(snapshot.messages.at_frame(when.frame.number()).unwrap(), Some(id));
        let tables = first_pass.tables_at(when.clock, Some(when.frame)).unwrap();
        let mut expected = Vec::new();
        for node in State::new(&context, &tables, when.clock).nodes {
            let entries = node.reacting.iter().chain(&node.reporting);
            expected.extend(entries.map(|e| (node.name.clone(), e.frame, e.status.to_string())));
            expected.extend(
                node.load.iter().map(|l| (node.name.clone(), l.frame, l.value.to_string())),
            );
        }
        let shown = snapshot.history.at(id).unwrap().into_iter().map(|(row, change)| {
            let value = match change.held {
                Held::Load(value) => value.to_string(),
                report => report.status(when.clock).name().into(),
            };
            (row.node.clone(), Some(change.frame), value)
        });
        let mut shown: Vec<_> = shown.collect();
        shown.sort();
        expected.sort();
        assert_eq!(shown, expected, "at message {id}");
    }
}

#[test]
fn the_tables_can_be_narrowed_to_the_two_nodes_of_a_message() {
    let mut user = User::opening(&outage(2.0));
    let screen = user.types("]jo");
    assert_line(&screen, &["mme1", "reacting"]);
    assert!(!has_line(&screen, &["hss1", "reporting"]));
    assert_line(&user.types("o"), &["hss1", "reporting"]);
}

#[test]
fn giving_up_on_a_search_keeps_the_place() {
    let mut user = User::opening(&outage(2.0));
    user.types("3G");
    let last = user.browser.selected();
    user.browser.filter("diameter.cmd.code == 257").unwrap();
    user.browser.search.as_mut().unwrap().matches.push(0);
    user.browser.press(KeyCode::Esc.into()).unwrap();
    assert_eq!(user.browser.selected(), last);
}

#[test]
fn a_session_id_with_a_terminator_finds_its_own_message() {
    let (mut scenario, id) = (Scenario::new(), crate::support::message::text(263, "mme1;7\0"));
    scenario.trip(1.0, &[MME, HSS]).edit(0, |request| request.replacing(id));
    let screen = User::opening(&scenario).types("/diameter.cmd.code == 316\ns");
    assert_line(&screen, &["Session-Id", "mme1;7", "1 of"]);
}
