//! Trace Event JSON, which Perfetto and `chrome://tracing` open. Each node is a process.

use std::io::{self, Write};

use foldhash::HashMap;
use serde_json::{Value, json};

use crate::output::document::{Entry, Episode, Event, Incident, SCHEMA, What};
use crate::output::table::describe;
use crate::output::text;

pub struct TraceWriter<W> {
    out: W,
    separator: &'static str,
    processes: HashMap<String, usize>,
    /// By process and name: each such thread, and when that is free again. Slices on one thread
    /// may not overlap.
    lanes: HashMap<(usize, &'static str), Vec<(usize, f64)>>,
    /// Processes and threads share one range of ids, or viewers would take one for another.
    last_id: usize,
}

impl<W: Write> TraceWriter<W> {
    /// `start` is the timestamp of time zero.
    pub fn new(mut out: W, start: Option<&str>) -> io::Result<TraceWriter<W>> {
        let about = json!({"start": start});
        write!(
            out,
            r#"{{"schema": {SCHEMA}, "displayTimeUnit": "ms", "otherData": {about}, "traceEvents": ["#
        )?;
        Ok(TraceWriter {
            out,
            separator: "",
            processes: HashMap::default(),
            lanes: HashMap::default(),
            last_id: 0,
        })
    }

    /// `last` is where an episode that never ends is cut off.
    pub fn episode(&mut self, episode: &Episode, last: f64) -> io::Result<()> {
        let (pid, end) = (self.process(&episode.reporter)?, episode.end.unwrap_or(last));
        let tid = self.lane(pid, "episodes", episode.start, end)?;
        let name = format!(
            "{} overload of {}{}",
            episode.kind,
            episode.subject,
            application(episode.application_id)
        );
        let args = json!({
            "peak": episode.peak().map(|level| level.to_string()),
            "ending": episode.ending,
            "frame": episode.frame,
            "reactions": episode.reactions,
        });
        self.write(json!({
            "ph": "X", "cat": "episode", "name": name, "pid": pid, "tid": tid,
            "ts": micros(episode.start), "dur": (micros(end) - micros(episode.start)).max(0), "args": args,
        }))
    }

    pub fn incident(&mut self, incident: &Incident, last: f64) -> io::Result<()> {
        let (pid, end) = (self.process(&incident.node)?, incident.end.unwrap_or(last));
        let tid = self.lane(pid, "incidents", incident.start, end)?;
        self.write(json!({
            "ph": "X", "cat": "incident", "name": incident.kind.name(), "pid": pid, "tid": tid,
            "ts": micros(incident.start), "dur": (micros(end) - micros(incident.start)).max(0), "args": incident,
        }))
    }

    pub fn event(&mut self, event: &Event) -> io::Result<()> {
        let pid = self.process(&event.node)?;
        if let Some(change) = event.what.table_entry() {
            return self.entry(pid, event.time, change.table, &change.entry);
        }
        let name = match &event.what {
            What::LoadChanged(load) => {
                let name = format!("{} load of {}", load.kind, load.source);
                return self.counter(pid, event.time, name, json!({"% busy": load.busy}));
            }
            What::Traffic(traffic) => {
                let name = format!("to {}{}", traffic.peer, application(traffic.application_id));
                let rate =
                    |count: u64| (count as f64 / traffic.interval.max(1e-3) * 10.0).round() / 10.0;
                let rates =
                    json!({"requests/s": rate(traffic.requests), "errors/s": rate(traffic.errors)});
                // A counter's value holds from its time on.
                return self.counter(pid, event.time - traffic.interval, name, rates);
            }
            What::Finding(fault) => fault.rule,
            What::PeerEvent(event) => event.reason,
            other => other.name(),
        };
        self.write(json!({
            "ph": "i", "s": "p", "cat": event.what.name(), "name": name, "pid": pid, "tid": pid,
            "ts": micros(event.time), "args": {"description": describe(event), "frame": event.frame},
        }))
    }

    pub fn finish(mut self) -> io::Result<()> {
        writeln!(self.out, "\n]}}")
    }

    /// A rate of 0 is a total stop, so whether a limit is in force has a counter of its own.
    fn entry(&mut self, pid: usize, time: f64, table: &str, entry: &Entry) -> io::Result<()> {
        let target = entry.target.as_ref().map(|target| format!(" for {target}"));
        let name = format!(
            "{table} {} {}{}{}",
            entry.kind,
            entry.subject,
            target.unwrap_or_default(),
            application(entry.application_id)
        );
        let active = u32::from(entry.status == "active");
        let mut values = json!({"active": active});
        for (series, value) in
            [("reduction %", entry.level.reduction), ("max rate", entry.level.max_rate)]
        {
            if let Some(value) = value {
                values[series] = (value * active).into();
            }
        }
        self.counter(pid, time, name, values)
    }

    fn counter(&mut self, pid: usize, time: f64, name: String, values: Value) -> io::Result<()> {
        self.write(json!({"ph": "C", "name": name, "pid": pid, "ts": micros(time), "args": values}))
    }

    fn process(&mut self, node: &str) -> io::Result<usize> {
        if let Some(&pid) = self.processes.get(node) {
            return Ok(pid);
        }
        self.last_id += 1;
        let pid = self.last_id;
        self.processes.insert(node.into(), pid);
        self.write(json!({"ph": "M", "name": "process_name", "pid": pid, "args": {"name": node}}))?;
        Ok(pid)
    }

    fn lane(&mut self, pid: usize, name: &'static str, start: f64, end: f64) -> io::Result<usize> {
        let lanes = self.lanes.entry((pid, name)).or_default();
        if let Some((tid, free)) = lanes.iter_mut().find(|(_, free)| *free <= start) {
            *free = end;
            return Ok(*tid);
        }
        self.last_id += 1;
        let tid = self.last_id;
        lanes.push((tid, end));
        self.write(json!({"ph": "M", "name": "thread_name", "pid": pid, "tid": tid, "args": {"name": name}}))?;
        Ok(tid)
    }

    fn write(&mut self, item: Value) -> io::Result<()> {
        writeln!(self.out, "{}", std::mem::replace(&mut self.separator, ","))?;
        Ok(serde_json::to_writer(&mut self.out, &item)?)
    }
}

fn micros(seconds: f64) -> i64 {
    (seconds * 1e6).round() as i64
}

fn application(id: Option<u32>) -> String {
    id.map(|_| format!(" ({})", text::application(id))).unwrap_or_default()
}
