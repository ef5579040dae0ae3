//! Reads a capture as often as a view of its messages takes.

use std::cell::{Cell, OnceCell};
use std::io;
use std::ops::ControlFlow;

use super::analysing::{analyse, conclude};
use super::args::{Captures, Config};
use super::failure::{Failure, warn};
use super::pipe_copy::PipeCopy;
use crate::capture::Fingerprint;
use crate::engine::Analysis;
use crate::extract::{CapturedMessage, Input, ReadSummary, Reading, WireEvent, changed};
use crate::filter::Context;
use crate::inspect::{Annotations, ConnectionEvents, TimeOrder, View, Viewer};
use crate::limits;
use crate::time::{Time, Window};

/// Whether a pass goes on.
pub type Step = io::Result<ControlFlow<()>>;

pub const GO_ON: Step = Ok(ControlFlow::Continue(()));

pub struct Passes<'a> {
    captures: &'a Captures,
    copy: PipeCopy,
    /// Of the files as the first pass found them.
    first: OnceCell<Fingerprint>,
    has_decrypted: Cell<bool>,
}

impl<'a> Passes<'a> {
    /// Unless `several`, only one pass may be made.
    pub fn new(captures: &'a Captures, several: bool) -> Result<Passes<'a>, Failure> {
        let inputs = captures.inputs()?;
        let copy = if several {
            PipeCopy::new(inputs).map_err(|error| {
                Failure::new(format!(
                    "cannot copy the pipe to a temporary file in {}: {error}; set TMPDIR",
                    std::env::temp_dir().display()
                ))
            })?
        } else {
            PipeCopy::none(inputs)
        };
        Ok(Passes { captures, copy, first: OnceCell::new(), has_decrypted: Cell::new(false) })
    }

    /// Makes whatever passes `viewer` needs before it can view a message.
    pub fn prepare(
        captures: &'a Captures,
        mut config: Config,
        viewer: &mut Viewer,
        saving: bool,
    ) -> Result<Passes<'a>, Failure> {
        let passes =
            Passes::new(captures, saving || viewer.needs().analysis || viewer.reads_ahead())?;
        if viewer.needs().analysis {
            config.policy.lists_messages = viewer.needs().findings;
            viewer.annotations = Annotations::for_needs(&passes.analyse(config)?, viewer.needs())?;
        }
        passes.survey(viewer)?;
        Ok(passes)
    }

    /// Lets `viewer` read ahead, if it must.
    pub fn survey(&self, viewer: &mut Viewer) -> Result<(), Failure> {
        if viewer.reads_ahead() {
            self.each(|captured| viewer.survey(captured))?;
            viewer.rewind();
        }
        Ok(())
    }

    pub fn open(&self) -> Result<Input, Failure> {
        if let Some(file) = self.first.get().and_then(Fingerprint::shrunk) {
            return Err(Failure::new(changed(file)));
        }
        let input = self.captures.source(&self.copy.inputs)?;
        let now = input.capture.fingerprint();
        match self.first.get_or_init(|| now.clone()).changed(now) {
            Some(file) => Err(Failure::new(changed(file))),
            None => Ok(input),
        }
    }

    pub fn analyse(&self, config: Config) -> Result<Analysis, Failure> {
        Ok(analyse(self.open()?, config)?)
    }

    pub fn is_anonymised(&self) -> bool {
        self.captures.anonymising.is_on()
    }

    /// Whether a pass over the messages has found some of them under TLS.
    pub fn has_decrypted(&self) -> bool {
        self.has_decrypted.get()
    }

    pub fn read(
        &self,
        source: Input,
        mut visit: impl FnMut(Reading<'_>) -> Step,
    ) -> Result<ReadSummary, Failure> {
        let mut step = GO_ON;
        let summary = source.read_packets(|reading| {
            step = visit(reading);
            step.as_ref().map_or(ControlFlow::Break(()), |flow| *flow)
        });
        self.has_decrypted.update(|before| before || summary.quality.decrypted_connections > 0);
        match (step, &summary.capture.shrunk) {
            (Err(error), _) => Err(error.into()),
            (_, Some(file)) => Err(Failure::new(changed(file))),
            _ => Ok(summary),
        }
    }

    /// A pass over every message.
    pub fn each(&self, mut visit: impl FnMut(&CapturedMessage<'_>)) -> Result<(), Failure> {
        let whole = self.read(self.open()?, |reading| {
            if let Reading::Event(WireEvent::Message(captured)) = reading {
                visit(captured);
            }
            GO_ON
        });
        whole.map(drop)
    }

    /// The last pass. A message outside `window` is still seen, and is not chosen.
    pub fn view(
        &self,
        viewer: &mut Viewer,
        window: Window,
        show: impl FnMut(View<'_>) -> Step,
    ) -> Result<(), Failure> {
        self.view_with_events(viewer, window, show).map(drop)
    }

    /// The same; it gives what happened to the connections in `window`, as far as it has read.
    pub fn view_with_events(
        &self,
        viewer: &mut Viewer,
        window: Window,
        mut show: impl FnMut(View<'_>) -> Step,
    ) -> Result<ConnectionEvents, Failure> {
        let mut events = ConnectionEvents::new(window);
        let summary = self.read_with(viewer, |viewer, reading| match reading {
            Reading::Event(WireEvent::Message(captured)) => {
                show(within(window, viewer.view(captured)))
            }
            Reading::Event(WireEvent::Connection(event)) => {
                events.push(event);
                GO_ON
            }
            _ => GO_ON,
        })?;
        warn_of(&summary, viewer).map(|()| events)
    }

    /// The same for the chosen messages alone, in time order. Unless it `waits`, each is shown as soon
    /// as it is read.
    pub fn list(
        &self,
        viewer: &mut Viewer,
        window: Window,
        waits: bool,
        mut show: impl FnMut(&Context<'_>) -> Step,
    ) -> Result<(), Failure> {
        let mut order = TimeOrder::default();
        let summary = self.read_with(viewer, |viewer, reading| {
            match reading {
                Reading::Event(WireEvent::Message(captured)) => {
                    let view = within(window, viewer.view(captured));
                    if view.chosen
                        && let Some(context) = order.push(&view.context)
                    {
                        return show(&context);
                    }
                }
                Reading::Settled(time) => {
                    order.settle(if waits { time } else { Time::MAX });
                    while let Some(held) = order.pop() {
                        if held.with_context(viewer, &mut show)?.is_break() {
                            return Ok(ControlFlow::Break(()));
                        }
                    }
                }
                _ => {}
            }
            GO_ON
        })?;
        warn_of(&summary, viewer)
    }

    /// A pass that gives no warnings.
    pub fn read_with(
        &self,
        viewer: &mut Viewer,
        mut visit: impl FnMut(&mut Viewer, Reading<'_>) -> Step,
    ) -> Result<ReadSummary, Failure> {
        let source = self.open()?;
        let files = source.capture.summary().files;
        if files.len() > 1 {
            viewer.files = files;
        }
        self.read(source, |reading| {
            viewer.read(reading);
            visit(viewer, reading)
        })
    }
}

fn within(window: Window, view: View<'_>) -> View<'_> {
    let when = view.context.captured.when;
    View { chosen: view.chosen && window.on_clock(when.origin()).contains(&when.clock), ..view }
}

fn warn_of(summary: &ReadSummary, viewer: &Viewer) -> Result<(), Failure> {
    // The analysis gives these warnings itself.
    if !viewer.needs().analysis {
        conclude(summary)?;
    }
    if viewer.forgotten() > 0 {
        warn(&format!(
            "{} unanswered requests were forgotten at the limit of {}",
            viewer.forgotten(),
            limits::PENDING_REQUESTS
        ));
    }
    Ok(())
}
