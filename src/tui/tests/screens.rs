use insta::assert_snapshot;

use super::*;

#[test]
fn each_screen_at_80_by_24() {
    let mut user = User::opening(&outage(2.0));
    assert_line(&user.sees(), &["error: peer-olr-forwarded", "dra1.example.net"]);
    assert_snapshot!("findings", user.types("1"));
    assert_snapshot!("evidence", user.types("\n"));
    assert_snapshot!("ladder", user.types("→"));
    assert_snapshot!("bytes", user.types("l"));
    assert_snapshot!("tables", user.types("l"));
    assert_snapshot!("filter", user.types("/diameter.OC-OLR\n"));
    assert_snapshot!("episodes", user.types("2"));
    assert_snapshot!("help", user.types("?"));
}

#[test]
fn a_wide_window_keeps_the_tables_beside_the_avps() {
    let mut user = User { size: (170, 40), ..User::opening(&outage(2.0)) };
    assert_snapshot!("wide", user.types("\n"));
}

#[test]
fn a_mistake_in_a_filter_is_told_and_can_be_mended() {
    let mut user = User::opening(&outage(2.0));
    assert_line(&user.types("/diameter.OC-OLRé\n"), &["Filter: diameter.OC-OLRé"]);
    assert!(user.browser.notice.is_some() && user.browser.search.is_none());
    assert_line(&user.types("\x1b/diameter.OC-OL\n"), &["OC-OLR"]);
    assert_line(&user.types("\x1b/diameter.OC-OLRx\x08\n"), &["diameter.OC-OLR", "1 of 8"]);
    assert_line(&user.types("\x1b"), &["Filter: none"]);
    assert_line(&user.types("/↑\n"), &["diameter.OC-OLR", "1 of 8"]);
}

#[test]
fn nothing_is_claimed_before_it_is_known() {
    let mut user = User::of(&publisher(Phase::Reading { percent: Some(7) }));
    assert_line(&user.sees(), &["reading 7 %"]);
    assert_line(&user.types("1"), &["known once the whole capture is read"]);
    assert_line(&User::opening(&Scenario::new()).sees(), &["No Diameter messages were found."]);
}

#[test]
fn any_keys_at_any_size_leave_a_screen_that_fills_the_window() {
    let keys: Vec<_> = "012345<>rtjkgGhlznN[]sfp?:/é日5.\n\n\t\x1b\x1b\x08↑↓←→".chars().collect();
    let mut random = fastrand::Rng::with_seed(1);
    for scenario in [outage(2.0), Scenario::new()] {
        let mut user = User::opening(&scenario);
        for _ in 0..400 {
            user.size = (random.u16(1..180), random.u16(1..40));
            let screen = user.types(&keys[random.usize(..keys.len())].to_string());
            assert_eq!(screen.lines().count(), usize::from(user.size.1));
        }
    }
}

#[test]
fn a_damaged_file_is_told_of_once() {
    let mut bytes = Scenario::direct(&[], &[]).recording().pcap();
    bytes.truncate(bytes.len() - 5);
    let source = Input::new(Capture::from_reader("cut.pcap", Cursor::new(bytes)).unwrap());
    let publisher = publisher(Phase::Reading { percent: None });
    let mut user = User { size: (400, 50), ..User::of(&publisher) };
    publisher.load(source, Settings::default(), Policy::default());
    let screen = user.types("1");
    assert_eq!(screen.matches(user.browser.snapshot.warnings[0].as_str()).count(), 1, "{screen}");
}
