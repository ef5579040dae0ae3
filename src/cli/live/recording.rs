//! `live -w`: saves a tap's packets as they are, or made anew from anonymised events.

use std::io;

use crate::capture::Frame;
use crate::capture::tap::Saver;
use crate::extract::WireEvent;
use crate::inspect::{Packets, Rebuilder};

pub struct Recording {
    saver: Saver,
    rebuilder: Option<(Rebuilder, Packets)>,
}

impl Recording {
    pub fn new(saver: Saver, is_anonymised: bool) -> Recording {
        Recording {
            saver,
            rebuilder: is_anonymised.then(|| (Rebuilder::default(), Packets::everything())),
        }
    }

    pub fn frame(&mut self, frame: &Frame<'_>) -> io::Result<()> {
        let Some((rebuilder, _)) = &mut self.rebuilder else { return self.saver.write(frame) };
        rebuilder.span(frame.when);
        rebuilder.write(false, |frame, _| self.saver.write(frame))
    }

    pub fn event(&mut self, event: &WireEvent<'_>) {
        if let Some((rebuilder, all)) = &mut self.rebuilder {
            rebuilder.push(*event, all);
        }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.saver.flush()
    }

    pub fn finish(mut self) -> io::Result<()> {
        if let Some((rebuilder, _)) = &mut self.rebuilder {
            rebuilder.write(true, |frame, _| self.saver.write(frame))?;
        }
        self.saver.finish()
    }
}
