//! JSON Schemas, JUnit, and the files that `-o` names.

use std::fs;

use crate::export_support::*;
use crate::support::scenario::HSS;

#[test]
fn every_sample_keeps_to_the_schemas() {
    let all = diascope(&["schema"]).assert().success();
    let all = parse(std::str::from_utf8(&all.get_output().stdout).unwrap());
    let commands = [
        ("report", "report --format json"),
        ("check", "check --format json"),
        ("state", "state --format json"),
        ("timeline", "timeline --format json --interval 5"),
        ("event", "timeline --format jsonl --interval 5"),
        ("message", "messages --format jsonl -V -c 50"),
        ("stats", "stats --format json --by link,result --interval 5"),
        ("compare", "compare --format json --at 2"),
    ];
    assert_eq!(all.as_object().unwrap().len(), commands.len());
    for (name, command) in commands {
        let (mut schemas, mut compiler) = (boon::Schemas::new(), boon::Compiler::new());
        compiler.add_resource("urn:diascope:schema", all[name].clone()).unwrap();
        let schema = compiler.compile("urn:diascope:schema", &mut schemas).unwrap();
        assert!(schemas.validate(&parse("{}"), schema).is_err(), "{name} allows anything");
        for path in samples() {
            let text = export(&fs::read(&path).unwrap(), &command.split(' ').collect::<Vec<_>>());
            for document in serde_json::Deserializer::from_str(&text).into_iter() {
                if let Err(error) = schemas.validate(&document.unwrap(), schema) {
                    panic!("{name} of {path:?}: {error:#}");
                }
            }
        }
    }
}

#[test]
fn junit_fails_the_broken_rule_and_keeps_names_as_text() {
    let capture = overload("<a&\"b>.example.net");
    let outcome = |flags: &[&str]| {
        let text = export(&capture, &[&["check", "--format", "junit"], flags].concat());
        let xml = roxmltree::Document::parse(&text).unwrap();
        let cases = || xml.descendants().filter(|node| node.has_tag_name("testcase"));
        let total = |name| xml.root_element().attribute(name).unwrap().parse::<usize>().unwrap();
        assert_eq!(cases().count(), total("tests"));
        let case =
            cases().find(|case| case.attribute("name") == Some("load-out-of-range")).unwrap();
        let child = case.first_element_child().unwrap();
        let names_it = child.text().is_some_and(|text| text.contains("<a&\"b>.example.net"));
        (child.tag_name().name().to_owned(), names_it, total("failures"))
    };
    assert_eq!(outcome(&[]), ("failure".into(), true, 1));
    assert_eq!(outcome(&["--fail-on", "never"]), ("system-out".into(), true, 0));
    assert_eq!(outcome(&["--ignore", "load-out-of-range"]), ("skipped".into(), false, 0));
    diascope(&["check", "--format", "junit", "-"]).write_stdin(capture).assert().code(1);
}

#[test]
fn a_file_appears_whole_or_not_at_all_and_never_replaces_an_input() {
    let (folder, capture) = (tempfile::tempdir().unwrap(), overload(HSS));
    let read = |name| fs::read(folder.path().join(name)).unwrap();
    fs::write(folder.path().join("in.pcap"), &capture).unwrap();
    fs::write(folder.path().join("junk"), "no capture").unwrap();
    for command in [
        ["timeline", "--format=csv"],
        ["timeline", "--format=perfetto"],
        ["check", "--format=junit"],
        ["report", "--format=html"],
    ] {
        let run = |input, output| {
            diascope(&command).args([input, "-o", output]).current_dir(&folder).assert()
        };
        run("in.pcap", "./in.pcap").code(2);
        assert_eq!(read("in.pcap"), capture);
        run("in.pcap", "out").stdout("");
        let whole = read("out");
        assert_eq!(
            whole,
            diascope(&command).arg("in.pcap").current_dir(&folder).output().unwrap().stdout
        );
        run("junk", "out").code(2);
        run("junk", "new").code(2);
        assert_eq!(read("out"), whole);
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 3);
    }
}
