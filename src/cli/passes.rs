//! Reads a capture as often as a view of its messages takes.

use super::failure::Failure;
use std::io;
use std::ops::ControlFlow;

use super::analysing::analyse;
use super::args::{Captures, Config};
use super::failure::warn;
use super::pipe_copy::PipeCopy;
use crate::capture::CaptureSummary;
use crate::engine::Analysis;
use crate::extract::{CapturedMessage, Input, WireEvent};
use crate::inspect::{Annotations, View, Viewer};
use crate::limits;
use crate::time::{Timestamp, Window};

/// Whether a pass goes on.
pub type Step = io::Result<ControlFlow<()>>;

pub const GO_ON: Step = Ok(ControlFlow::Continue(()));

pub struct Passes<'a> {
    captures: &'a Captures,
    copy: PipeCopy,
}

impl<'a> Passes<'a> {
    /// Unless `several`, only one pass may be made.
    pub fn new(captures: &'a Captures, several: bool) -> Result<Passes<'a>, Failure> {
        let inputs = captures.inputs()?;
        let copy = if several {
            PipeCopy::new(inputs).map_err(|error| {
                Failure::new(format!("cannot copy the pipe to a temporary file: {error}"))
            })?
        } else {
            PipeCopy::none(inputs)
        };
        Ok(Passes { captures, copy })
    }

    /// Makes whatever passes `viewer` needs before it can view a message.
    pub fn prepare(
        captures: &'a Captures,
        config: Config,
        viewer: &mut Viewer,
        saving: bool,
    ) -> Result<Passes<'a>, Failure> {
        let passes =
            Passes::new(captures, saving || viewer.needs().analysis || viewer.reads_ahead())?;
        if viewer.needs().analysis {
            viewer.annotations = Annotations::of(&passes.analyse(config)?.results());
        }
        if viewer.reads_ahead() {
            passes.each(|captured| viewer.survey(captured))?;
            viewer.rewind();
        }
        Ok(passes)
    }

    pub fn open(&self) -> Result<Input, Failure> {
        self.captures.source(&self.copy.inputs)
    }

    pub fn analyse(&self, config: Config) -> Result<Analysis, Failure> {
        Ok(analyse(self.open()?, config)?)
    }

    /// A pass over every message.
    pub fn each(&self, mut visit: impl FnMut(&CapturedMessage<'_>)) -> Result<(), Failure> {
        let whole = read(self.open()?, |captured, _| {
            visit(captured);
            GO_ON
        });
        whole.map(drop)
    }

    /// The last pass. A message outside `window` is still seen, and is not chosen.
    pub fn view(
        &self,
        viewer: &mut Viewer,
        window: Window,
        mut show: impl FnMut(View<'_>) -> Step,
    ) -> Result<(), Failure> {
        let source = self.open()?;
        let files = source.capture.summary().files;
        if files.len() > 1 {
            viewer.files = files;
        }
        let summary = read(source, |captured, start| {
            let mut view = viewer.view(captured);
            view.chosen &= window.on_clock(start).contains(&captured.when.clock);
            show(view)
        })?;
        // The analysis gives these warnings itself.
        if !viewer.needs().analysis {
            summary.warnings.iter().for_each(|warning| warn(warning));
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
}

/// `visit` also gets the timestamp of time zero.
fn read(
    source: Input,
    mut visit: impl FnMut(&CapturedMessage<'_>, Timestamp) -> Step,
) -> Result<CaptureSummary, Failure> {
    let mut step = GO_ON;
    let summary = source.read(|event| {
        if let WireEvent::Message(captured) = event {
            step = visit(captured, captured.when.origin());
        }
        step.as_ref().map_or(ControlFlow::Break(()), |flow| *flow)
    });
    Ok(step.map(|_| summary.capture)?)
}
