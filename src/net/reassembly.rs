//! A connection's two directions, for either transport.

use super::sink::Sink;
use super::{Protocol, Side};
use crate::capture::FrameTime;
use crate::time::Time;

/// Puts what one side sends in order.
pub trait Reassembler {
    /// Memory that it holds, in bytes.
    fn held(&self) -> usize;
    /// When it next gives something up.
    fn deadline(&self) -> Time;
    /// Whether something below `end` is neither seen nor given up.
    fn lacks(&self, end: u64) -> bool;
    /// Gives up what was waited for until `due`.
    fn expire<P: Protocol>(&mut self, side: Side, due: Time, when: FrameTime, sink: &mut Sink<P>);
}

/// By the side that sends.
#[derive(Default)]
pub struct Directions<R>(pub [R; 2]);

impl<R: Reassembler> Directions<R> {
    pub fn held(&self) -> usize {
        self.0[0].held() + self.0[1].held()
    }

    pub fn deadline(&self) -> Time {
        self.0[0].deadline().min(self.0[1].deadline())
    }

    pub fn lacks(&self, side: Side, end: u64) -> bool {
        self.0[side.index()].lacks(end)
    }

    pub fn expire<P: Protocol>(&mut self, due: Time, when: FrameTime, sink: &mut Sink<P>) {
        for side in Side::BOTH {
            self.0[side.index()].expire(side, due, when, sink);
        }
    }
}
