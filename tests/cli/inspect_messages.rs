//! `messages`: the list, the tree, JSON, filters and fields.

use std::fs;

use serde_json::json;

use crate::inspect_scene::*;
use crate::support::message::{Message, bytes, group, text, uint32, uint64};

#[test]
fn the_list_fits_80_and_120_columns() {
    let saved = attach().saved();
    for columns in [80, 120] {
        let list = saved.at_width(columns, "messages", &[]);
        assert!(list.lines().all(|line| line.chars().count() <= columns));
        insta::assert_snapshot!(format!("list_{columns}"), list);
    }
}

#[test]
fn each_time_format() {
    let saved = attach().saved();
    let cases = [
        ("relative", " 2.000000 "),
        ("a", " 19:00:02.000000 "),
        ("ad", " 2026-03-01 19:00:02.000000 "),
        ("utc", " 2026-03-01T10:00:02.000000Z "),
        ("e", " 1772359202.000000 "),
        ("delta", " 1.000000 "),
    ];
    for (format, time) in cases {
        let list = saved.run("messages", &["-t", format, "-Y", "frame.number in {5, 11}"]);
        assert!(list.lines().nth(1).unwrap().contains(time), "{format}: {list}");
    }
}

#[test]
fn the_tree_spells_values_out_and_puts_a_finding_beside_its_avp() {
    let tree =
        attach().saved().at_width(80, "messages", &["-V", "-Y", "frame.number in {5, 7, 11, 13}"]);
    insta::assert_snapshot!(tree);
}

#[test]
fn hex_shows_the_message_alone() {
    let dump = attach().saved().run("messages", &["-x", "-Y", "frame.number == 9"]);
    let first = "  0000  01 00 00 40 80 00 01 18 00 00 00 00 00 00 00 0c  ...@............";
    assert_eq!(dump.lines().nth(1), Some(first));
}

fn odd_message() -> Saved {
    let mut scene = Scene::new();
    let avps = [
        text(282, "a"),
        text(282, "b"),
        bytes(278, &[1, 2]),
        bytes(7, b"\x00\x01").vendor(999),
        group(623, [uint64(624, 3), uint32(626, 1)]),
        uint64(421, u64::MAX),
        text(1, "=cmd|\x1b[2J\t\u{9b}\"x\""),
    ];
    scene.send(1.0, &Message::request(900, 77, 2, MME).with_all(avps));
    scene.saved()
}

#[test]
fn json_has_every_avp_in_order() {
    let message = odd_message().json(&["-V"]).remove(4);
    let expected = json!([
        {"name": "Route-Record", "code": 282, "vendor": 0, "flags": "---", "value": "a"},
        {"name": "Route-Record", "code": 282, "vendor": 0, "flags": "---", "value": "b"},
        {"name": "Origin-State-Id", "code": 278, "vendor": 0, "flags": "---", "value": "0102", "error": "the value is not of its type"},
        {"name": null, "code": 7, "vendor": 999, "flags": "V--", "value": "0001"},
        {"name": "OC-OLR", "code": 623, "vendor": 0, "flags": "---", "avps": [
            {"name": "OC-Sequence-Number", "code": 624, "vendor": 0, "flags": "---", "value": "3"},
            {"name": "OC-Report-Type", "code": 626, "vendor": 0, "flags": "---", "value": 1, "meaning": "REALM_REPORT"}]},
        {"name": "CC-Total-Octets", "code": 421, "vendor": 0, "flags": "---", "value": "18446744073709551615"},
    ]);
    assert_eq!(message["avps"].as_array().unwrap()[2..8], expected.as_array().unwrap()[..]);
    assert_eq!((&message["command"], &message["src"]), (&json!(null), &json!("192.0.2.1:40001")));
}

#[test]
fn no_output_holds_a_control_character_from_the_wire() {
    let saved = odd_message();
    let views: [&[&str]; 4] = [
        &["-V", "-x"],
        &["-V", "--format", "jsonl"],
        &["-e", "diameter.User-Name"],
        &["-e", "diameter.User-Name", "--format", "csv"],
    ];
    for view in views {
        let output = saved.run("messages", view);
        assert!(
            output.contains("[2J") && !output.contains(|c: char| c.is_control() && c != '\n'),
            "{output}"
        );
    }
}

#[test]
fn a_message_cut_short_or_malformed_shows_what_it_has() {
    let mut scene = Scene::new();
    let mut broken = request(316, 2, IMSI).encode();
    broken[27] = 3;
    scene.recording.send(scene.access, true, 1.0, &broken);
    scene.send(2.0, &request(316, 3, IMSI));
    scene.recording.packets.last_mut().unwrap().snap(54 + 50);
    let saved = scene.saved();
    let tree = saved.run("messages", &["-V", "-Y", "frame.number >= 5"]);
    for expected in ["Malformed: AVP 264 at byte 20", IMSI, "50 of ", "Not captured"] {
        assert!(tree.contains(expected), "{expected}: {tree}");
    }
    assert_eq!(saved.json(&[])[5]["truncated"], true);
}

#[test]
fn secrets_are_masked_in_every_view_unless_asked_for() {
    let saved = attach().saved();
    let views: [&[&str]; 7] = [
        &["-V"],
        &["-x"],
        &["-V", "--format", "jsonl"],
        &["-x", "--format", "jsonl"],
        &["-e", "diameter.KASME"],
        &["-e", "diameter.Authentication-Info", "--format", "csv"],
        &["-e", "diameter.E-UTRAN-Vector", "--format", "jsonl"],
    ];
    for view in views {
        let shows_key = |more: &[&str]| {
            saved.run("messages", &[view, more].concat()).replace(' ', "").contains("a5a5")
        };
        assert!(!shows_key(&[]) && shows_key(&["--show-secrets"]), "{view:?}");
    }
}

#[test]
fn a_loaded_dictionary_names_avps_for_trees_and_filters() {
    let saved = odd_message();
    let xml = r#"<command name="Drop" code="900"/>
        <avp name="Acme-Tag" code="7" vendor-id="999"><type type-name="OctetString"/></avp>"#;
    fs::write(saved.path("acme.xml"), xml).unwrap();
    let tree = saved
        .run("messages", &["--dictionary", "acme.xml", "-V", "-Y", "diameter.Acme-Tag == 00:01"]);
    assert!(
        tree.contains("Drop-Request (900)")
            && tree.contains("Acme-Tag (7, vendor 999) [V--] = 0x0001")
    );
    assert!(
        saved
            .refusal("messages", &["--dictionary", "absent.xml"])
            .contains("dictionary absent.xml: ")
    );
}

#[test]
fn a_dialect_gives_its_codes_their_names() {
    let mut scene = Scene::new();
    scene.send(1.0, &request(316, 2, IMSI).with(group(621, [text(9649, MME)])));
    let saved = scene.saved();
    fs::write(
        saved.path("old.toml"),
        "[dialect]\nname = 'agent-2016'\ncodes = { SourceID = 9649 }",
    )
    .unwrap();
    assert_eq!(
        saved.frames(&["--config", "old.toml", "-Y", "diameter.SourceID contains \"mme1\""]),
        [5]
    );
}

#[test]
fn messages_that_share_a_frame_are_filtered_one_by_one() {
    let mut scene = Scene::new();
    let both =
        [request(316, 2, IMSI).encode(), request(318, 3, "001010000000002").encode()].concat();
    scene.recording.send(scene.access, true, 1.0, &both);
    let saved = scene.saved();
    let fields = ["-e", "frame.number", "-e", "diameter.cmd.code", "-Y", "diameter.User-Name"];
    assert_eq!(saved.run("messages", &fields), "5\t316\n5\t318\n");
    assert_eq!(
        saved.frames(&[
            "-Y",
            &format!("diameter.cmd.code == 318 && diameter.User-Name == \"{IMSI}\"")
        ]),
        [0; 0]
    );
}

#[test]
fn filters_see_names_findings_and_messages_that_they_hide() {
    let mut scene = attach();
    scene.send(4.0, &request(316, 15, IMSI));
    let saved = scene.saved();
    assert_eq!(saved.frames(&["-Y", &format!("node.src == \"{HSS}\"")]), [4, 7, 13, 17]);
    assert!(saved.frames(&["-Y", "finding == \"olr-out-of-range\""]).contains(&13));
    assert_eq!(saved.frames(&["-Y", "diameter.resp_time > 0.002"]), [8, 14, 18]);
    assert_eq!(saved.frames(&["-Y", "diameter.flags.request == 1 && !diameter.answer_in"]), [19]);
}

#[test]
fn from_and_to_limit_time() {
    let saved = attach().saved();
    assert_eq!(saved.frames(&["--from", "1.5", "--to", "2.001"]), [9, 10, 11, 12]);
    assert_eq!(saved.frames(&["--from", "2026-03-01T10:00:03.002Z"]), [17, 18]);
    assert_eq!(saved.frames(&["--from", "1.5", "-c", "2"]), [9, 10]);
}

#[test]
fn mistakes_are_refused_with_the_nearest_name() {
    let saved = attach().saved();
    let error = saved.refusal("messages", &["-Y", "tcp && diameter.OC-ORL"]);
    assert!(
        error.ends_with("`diameter.OC-OLR`?\n  tcp && diameter.OC-ORL\n         ^^^^^^^^^^^^^^^\n"),
        "{error}"
    );
    assert!(saved.refusal("messages", &["-e", "frame.numbr"]).contains("`frame.number`?"));
    assert!(
        saved
            .refusal("messages", &["-Y", "finding == \"olr-out-of-rang\""])
            .contains("olr-out-of-range?")
    );
    assert!(saved.refusal("messages", &["-T", "fields"]).contains("--field"));
    assert!(saved.refusal("messages", &["-e", "node", "-E", "colour=y"]).contains("header"));
}

#[test]
fn fields_are_written_as_tshark_writes_them() {
    let names = [
        "frame.time_relative",
        "diameter.flags",
        "diameter.hopbyhopid",
        "diameter.DRMP",
        "diameter.MSISDN",
        "diameter.resp_time",
        "ipv6.addr",
    ];
    let mut arguments = vec!["-T", "fields", "-Y", "frame.number == 13"];
    arguments.extend(names.iter().flat_map(|name| ["-e", name]));
    let row = "2.002000000\t0x40\t0x000003f5\t\t515510f0\t0.001000000\t2001:db8::9,2001:db8::5\n";
    assert_eq!(attach().saved().run("messages", &arguments), row);
}

#[test]
fn field_options_follow_tshark() {
    let saved = odd_message();
    let rows = |options: &[&str]| {
        let mut arguments =
            vec!["-Y", "frame.number == 5", "-e", "frame.number", "-e", "diameter.Route-Record"];
        arguments.extend(options.iter().flat_map(|option| ["-E", option]));
        saved.run("messages", &arguments)
    };
    assert_eq!(rows(&["header=y", "occurrence=l"]), "frame.number\tdiameter.Route-Record\n5\tb\n");
    assert_eq!(rows(&["separator=/s", "aggregator=|", "quote=d"]), "\"5\" \"a|b\"\n");
    assert_eq!(rows(&["separator=,", "occurrence=f"]), "5,a\n");
    assert_eq!(
        saved.json(&["-e", "diameter.Route-Record"])[4],
        json!({"diameter.Route-Record": ["a", "b"]})
    );
}

#[test]
fn csv_has_a_header_and_no_formulas() {
    let saved = odd_message();
    let fields = [
        "--format",
        "csv",
        "-Y",
        "frame.number == 5",
        "-e",
        "diameter.User-Name",
        "-e",
        "diameter.Route-Record",
    ];
    let expected =
        "diameter.User-Name,diameter.Route-Record\n\"'=cmd|\\x1b[2J\\t\\u{9b}\"\"x\"\"\",\"a,b\"\n";
    assert_eq!(saved.run("messages", &fields), expected);
    let usual = saved.run("messages", &["--format", "csv"]);
    assert!(
        usual.lines().nth(1).unwrap().starts_with(&format!("1,0.000000000,{MME},{DRA},CER,257,")),
        "{usual}"
    );
}

#[test]
fn a_pipe_gives_the_same_list_as_a_file() {
    let scene = attach();
    let saved = scene.saved();
    let piped = stdout(saved.command(&["messages", "-"]).write_stdin(scene.recording.pcap()));
    assert_eq!(piped, saved.run("messages", &[]));
}

#[test]
fn an_answer_with_the_wrong_end_to_end_id_is_paired_as_the_analysis_pairs_it() {
    let (mut scene, asked) = (Scene::new(), request(316, 7, IMSI));
    scene.send(1.0, &asked);
    let answer = Message { end_to_end: 8, ..asked.answer(DRA, 2001) };
    scene.recording.send(scene.access, false, 1.25, &answer.encode());
    let fields = ["-Y", "frame.number == 6", "-e", "diameter.answer_to"];
    assert_eq!(scene.saved().run("messages", &fields).trim(), "5");
}

#[test]
fn a_finding_selects_every_message_at_fault() {
    let mut scene = Scene::new();
    for id in 0..30 {
        scene.send(
            1.0 + f64::from(id),
            &request(316, 10 + id, IMSI).with(features(if id % 3 == 0 { 1 } else { 4 })),
        );
    }
    assert_eq!(scene.saved().frames(&["-Y", "finding == features-without-loss"]).len(), 20);
}
