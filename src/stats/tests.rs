use super::*;
use crate::engine::FirstPass;
use crate::testing::*;
use crate::time::Time;

fn source(first_pass: &FirstPass) -> Source<'_> {
    Source {
        first_pass,
        fields: None,
        period: Time::MIN..=Time::MAX,
        time_format: Default::default(),
    }
}

fn read(scenario: &Scenario) -> FirstPass {
    FirstPass::read(input(&scenario.recording()), Default::default())
}

/// Each row's key, then its figures in these measures.
fn rows(table: &Table, measures: &[Measure]) -> Vec<String> {
    let rows = table.rows.iter().map(|row| {
        let figures = measures.iter().map(|measure| measure.of(&row.tally));
        let figures = figures
            .map(|figure| figure.map_or("-".into(), |f| ((f * 1e3).round() / 1e3).to_string()));
        row.key.iter().map(|value| value.text.clone()).chain(figures).collect::<Vec<_>>().join(" ")
    });
    rows.collect()
}

fn ask(first_pass: &FirstPass, query: Query) -> Table {
    Table::all(&source(first_pass), vec![query]).unwrap().remove(0)
}

/// Through the agent: a success, an error, a late answer, a loss, and a request at the very end.
fn trouble() -> FirstPass {
    let (mut scenario, path) = (Scenario::midway(), [MME, DRA, HSS]);
    scenario.trip(1.0, &path).delay = 0.02;
    scenario.trip(2.0, &path).result(3004);
    scenario.trip(3.0, &path).delay = 40.0;
    scenario.trip(4.0, &path).unanswered();
    scenario.trip(100.0, &path).unanswered();
    read(&scenario)
}

#[test]
fn late_unanswered_and_in_flight_are_told_apart() {
    use Measure::*;
    let table = ask(&trouble(), Query::by(&[]));
    assert_eq!(rows(&table, &[Requests, Answers, Errors, Late, Unanswered]), ["10 6 2 2 2"]);
    assert_eq!(table.rows[0].tally.in_flight, 2);
}

#[test]
fn a_relayed_failure_counts_once_at_its_author() {
    let first_pass = trouble();
    let scope = Scope { failed: true, ..Scope::default() };
    let table = ask(&first_pass, Query { scope, ..Query::by(&[Key::Result, Key::Author]) });
    assert_eq!(
        rows(&table, &[Measure::Requests]),
        ["3004 hss1.example.net 1", " hss1.example.net 1"]
    );
    let scope = Scope { once: true, ..Scope::default() };
    let table = ask(&first_pass, Query { scope, ..Query::by(&[Key::Client]) });
    assert_eq!(rows(&table, &[Measure::Requests]), ["mme1.example.org 5"]);
}

#[test]
fn own_time_leaves_out_what_an_agent_waits_for() {
    let query = Query { own_time: true, sort: Measure::Max, ..Query::by(&[Key::Server]) };
    let table = ask(&trouble(), query);
    assert_eq!(rows(&table, &[Measure::Max])[0], "hss1.example.net 40");
    assert!(rows(&table, &[Measure::Max])[1].ends_with(" 0.002"));
}

#[test]
fn a_transaction_counts_in_the_interval_of_its_request() {
    let (first_pass, mut seen) = (trouble(), Vec::new());
    let table = ask(&first_pass, Query::by(&[]));
    let moved =
        table.over_time(&source(&first_pass), (Time::ZERO, Time::seconds(2)), |start, _, tally| {
            seen.push((start.as_seconds(), tally.requests, tally.late, tally.unanswered));
            Ok(())
        });
    assert_eq!(
        (moved.unwrap(), &seen[..]),
        (0, &[(0.0, 4, 0, 0), (2.0, 4, 2, 2), (98.0, 2, 0, 0)][..])
    );
}

#[test]
fn past_the_limit_a_large_key_that_comes_late_is_listed_with_exact_figures() {
    let mut scenario = Scenario::midway();
    for n in 0..600 {
        let realm = if n >= 300 && n % 3 == 0 { "busy".into() } else { format!("r{n}") };
        scenario.trip(1.0 + f64::from(n) / 100.0, &[MME, HSS]).asking(text(283, &realm));
    }
    let first_pass = read(&scenario);
    let queries = [None, Some(1)].map(|top| Query { top, ..Query::by(&[Key::Realm]) });
    let tables = Table::within(40, &source(&first_pass), queries.into()).unwrap();
    assert!(tables[0].rows.len() <= 40 && tables[0].keys.is_none());
    assert_eq!(rows(&tables[0], &[Measure::Requests])[0], "busy 100");
    assert!(tables[0].unlisted.unwrap().most.is_some_and(|most| (1.0..=30.0).contains(&most)));
    assert!(tables[1].unlisted.is_none(), "no dropped key can be the first");
}

#[test]
fn the_slowest_of_many_are_exact() {
    let mut scenario = Scenario::midway();
    for n in 0..3000 {
        let delay = f64::from(n * 7 % 3000) / 1000.0;
        scenario.trip(1.0 + f64::from(n) / 100.0, &[MME, HSS]).delay = 0.001 + delay;
    }
    let query = Query { sort: Measure::Max, top: Some(2), ..Query::by(&[Key::Transaction]) };
    let table = ask(&read(&scenario), query);
    let slowest = rows(&table, &[Measure::Max]);
    assert!(slowest[0].ends_with(" 3") && slowest[1].ends_with(" 2.999"), "{slowest:?}");
    assert!(table.unlisted.is_none());
}
