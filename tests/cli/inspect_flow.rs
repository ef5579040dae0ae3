//! Following sessions and subscribers, and drawing them.

use crate::inspect_scene::*;
use crate::support::message::{Message, group, text, uint32};
use crate::support::wire::Transport;

#[test]
fn a_session_is_followed_on_every_hop_even_into_answers_that_omit_it() {
    assert_eq!(attach().saved().frames(&["--session", "mme1;14"]), [15, 16, 17, 18]);
}

#[test]
fn a_subscriber_is_followed_by_imsi_or_by_a_number_that_only_an_answer_holds() {
    let saved = attach().saved();
    assert_eq!(saved.frames(&["--subscriber", IMSI]), [5, 6, 7, 8, 11, 12, 13, 14]);
    assert_eq!(saved.frames(&["--subscriber", "tel:+1555010"]), [11, 12, 13, 14]);
    assert_eq!(saved.frames(&["--subscriber", IMSI, "-Y", "diameter.OC-OLR"]), [13, 14]);
}

#[test]
fn a_subscriber_is_followed_through_a_session_that_names_them_once() {
    let mut scene = Scene::new();
    let credit = |id, session| Message::request(272, 4, id, MME).with(text(263, session));
    let owner = group(443, [uint32(450, 2), text(444, "sip:al@example.org")]);
    for (id, request) in
        [credit(2, "s").with(owner), credit(3, "t"), credit(4, "s")].into_iter().enumerate()
    {
        scene.relay(id as f64, request.clone(), request.answer(HSS, 2001), |message| message);
    }
    assert_eq!(
        scene.saved().frames(&["--subscriber", "sip:al@example.org"]),
        [5, 6, 7, 8, 13, 14, 15, 16]
    );
}

#[test]
fn a_journey_survives_an_agent_that_hides_the_origin_or_the_session() {
    let edits: [fn(Message) -> Message; 2] = [
        |message| message.replacing(text(264, DRA)).without(1),
        |message| message.replacing(text(263, "hidden")).without(1),
    ];
    for edit in edits {
        let mut scene = Scene::new();
        let ulr = request(316, 2, IMSI);
        scene.relay(1.0, ulr.clone(), ulr.answer(HSS, 2001).without(263), edit);
        assert_eq!(scene.saved().frames(&["--subscriber", IMSI]), [5, 6, 7, 8]);
    }
}

#[test]
fn an_identifier_that_is_used_again_starts_another_journey() {
    let mut scene = Scene::new();
    for (time, imsi) in [(1.0, IMSI), (2.0, "001010000000002")] {
        let ulr = request(316, 2, imsi);
        scene.relay(time, ulr.clone(), ulr.answer(HSS, 2001), |message| message);
    }
    assert_eq!(scene.saved().frames(&["--subscriber", IMSI]), [5, 6, 7, 8]);
}

#[test]
fn the_ladder_fits_80_and_120_columns() {
    let saved = attach().saved();
    for columns in [80, 120] {
        let ladder = saved.at_width(columns, "flow", &["--subscriber", IMSI]);
        assert!(ladder.lines().all(|line| line.chars().count() <= columns));
        insta::assert_snapshot!(format!("ladder_{columns}"), ladder);
    }
}

#[test]
fn a_ladder_of_many_nodes_still_fits() {
    let mut scene = Scene::new();
    for node in 10..20 {
        let link = scene.recording.join(
            Transport::Tcp,
            &format!("192.0.2.{node}:40001"),
            "192.0.2.5:3868",
        );
        let name = format!("mme{node}.epc.mnc001.mcc001.3gppnetwork.org");
        scene.recording.send(link, true, 1.0, &Message::request(316, S6A, node, &name).encode());
    }
    let ladder = scene.saved().at_width(80, "flow", &[]);
    assert!(ladder.lines().all(|line| line.chars().count() <= 80), "{ladder}");
    assert_eq!(
        (ladder.matches("ULR").count(), ladder.matches("3gppnetwork.org").count()),
        (10, 10)
    );
}

#[test]
fn a_frame_gives_its_journey_as_mermaid() {
    insta::assert_snapshot!(
        attach().saved().run("flow", &["--frame", "13", "--format", "mermaid"])
    );
}

#[test]
fn watchdogs_are_hidden_unless_asked_for() {
    let saved = attach().saved();
    let drawn = |arguments: &[&str]| saved.run("flow", arguments).contains("DWR");
    assert!(!drawn(&[]) && drawn(&["--watchdogs"]) && drawn(&["--frame", "10"]));
}

#[test]
fn changes_are_shown_even_where_the_filter_hides_the_copy_received() {
    let mut scene = Scene::new();
    let ulr = request(316, 2, IMSI).with(features(1));
    let ula = ulr.answer(HSS, 2001).with_all([features(1), host_report(1, 40)]);
    scene.relay(1.0, ulr, ula, |message| match message.find(623) {
        Some(_) => message.replacing(host_report(1, 60)),
        None => message.with(uint32(301, 2)),
    });
    let ladder = scene.saved().run("flow", &["-Y", &format!("node.src == \"{DRA}\"")]);
    assert!(ladder.contains("dra1 added priority 2"), "{ladder}");
    assert!(
        ladder.contains("dra1 changed host report: OC-Reduction-Percentage 40 → 60"),
        "{ladder}"
    );
}

#[test]
fn an_empty_or_a_shortened_ladder_says_so() {
    let saved = attach().saved();
    let warning = |arguments: &[&str]| {
        let done = saved.command(&["flow", "in.pcap"]).args(arguments).assert().success();
        String::from_utf8_lossy(&done.get_output().stderr).into_owned()
    };
    assert!(warning(&["--session", "absent"]).contains("no message"));
    assert!(warning(&["-c", "3"]).contains("first 3"));
    assert!(saved.refusal("flow", &["--frame", "99"]).contains("frame 99"));
}
