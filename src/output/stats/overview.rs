//! What `stats` shows when it is asked for nothing in particular.

use std::io;

use super::charts::{Axis, height, peak, spell};
use super::rows::covered;
use super::text::{self, rate};
use crate::output::table::Page;
use crate::output::text::{count, counted};
use crate::output::timeline::round_interval;
use crate::stats::{Key, Measure, Query, Scope, Source, Table};
use crate::time::Time;

const SLOWEST: usize = 5;

/// `base` has the scope, the order and the length that the user asked for.
pub fn overview(page: &mut Page<'_>, source: &Source<'_>, base: &Query) -> io::Result<()> {
    use Key::*;
    let by = |keys: &[Key]| Query { keys: Query::by(keys).keys, ..base.clone() };
    let (failed, passed_on) = (true, true);
    let sections = [
        ("Commands", by(&[Application, Command])),
        ("Links", by(&[Link])),
        (
            "Failures, each at its author",
            Query { scope: Scope { failed, ..base.scope }, ..by(&[Result, Author, Command]) },
        ),
        (
            "Time that each agent adds",
            Query { scope: Scope { passed_on, ..base.scope }, own_time: true, ..by(&[Node]) },
        ),
        (
            "Slowest transactions",
            Query {
                sort: Measure::Max,
                top: Some(SLOWEST),
                ..by(&[Transaction, Link, Command, Result])
            },
        ),
    ];
    let (titles, queries): (Vec<_>, Vec<_>) = sections.into_iter().unzip();
    let tables = Table::all(source, [vec![by(&[])], queries].concat())?;
    if tables[0].rows.is_empty() {
        return text::table(page, source, &tables[0]);
    }
    total(page, source, &tables[0])?;
    for (title, table) in titles.iter().zip(&tables[1..]).filter(|pair| !pair.1.rows.is_empty()) {
        page.section(title)?;
        text::table(page, source, table)?;
    }
    page.blank()?;
    page.dim(0, "For other tables, try --by subscriber, or --by peer --interval 1s.")
}

fn total(page: &mut Page<'_>, source: &Source<'_>, table: &Table) -> io::Result<()> {
    const BESIDE_SPARKLINE: usize = 30;
    let (tally, seconds) = (&table.rows[0].tally, covered(source, Time::ZERO, Time::MAX));
    let tps = match seconds > 0.0 {
        true => format!(" ({} TPS)", rate(tally.requests as f64 / seconds)),
        false => String::new(),
    };
    let hops = if table.query.scope.once { "" } else { " A request counts on each hop." };
    page.text(
        0,
        &format!(
            "{} in {seconds:.1} s{tps}: {}, {} late, {} unanswered, {} retried.{hops}",
            counted(tally.requests, "request"),
            counted(tally.errors, "error"),
            count(tally.late),
            count(tally.unanswered),
            count(tally.retries),
        ),
    )?;
    let room = page.width.saturating_sub(BESIDE_SPARKLINE).max(10);
    let axis = Axis::new(source, round_interval(&source.span(), room as i64 - 1), room);
    let measures = [Measure::Requests, Measure::Errors, Measure::Unanswered, Measure::P95];
    let mut points = measures.map(|_| axis.blank());
    table.over_time(source, (axis.first, axis.width), |start, _, tally| {
        for (points, measure) in points.iter_mut().zip(measures) {
            axis.plot(points, start, height(measure, &tally, source, (start, axis.width)));
        }
        Ok(())
    })?;
    let drawn = measures.into_iter().zip(&points).filter(|(_, points)| peak(points) > 0.0);
    let rows = drawn.map(|(measure, points)| {
        let name = if measure.is_latency() { "p95 latency" } else { measure.name() };
        [name.into(), spell(measure, peak(points)), format!("│{}│", axis.sparkline(points))]
    });
    let each = format!("each {:.*}", axis.places(), axis.width);
    page.table(0, [&each, "peak>", &format!(" {}", axis.heading(source))], rows)
}
