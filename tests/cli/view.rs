//! What the browser says before it takes over a terminal.

use crate::program::run;

const SAMPLE: &str = "samples/deaf-client.pcap.gz";

#[test]
fn without_a_terminal_it_says_what_to_use_instead() {
    let live = run(&["live", "-i", "-", "--format", "view"]);
    for (run, instead) in [(run(&["view", SAMPLE]), "diascope report"), (live, "--format table")] {
        assert_eq!((run.code, run.out.as_str()), (2, ""));
        assert!(run.err.contains("needs a terminal") && run.err.contains(instead), "{}", run.err);
    }
}

#[test]
fn a_mistake_in_the_first_filter_is_an_error() {
    let run = run(&["view", SAMPLE, "-Y", "diameter.OC-OLRR"]);
    assert_eq!(run.code, 2);
    assert!(run.err.contains("did you mean `diameter.OC-OLR`"), "{}", run.err);
}
