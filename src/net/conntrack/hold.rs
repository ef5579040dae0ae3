//! Why a packet is held in the reorder buffer, and what releases it.

use super::slots::Handle;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// It may be held.
    MayHold,
    /// Its hold was resolved, or has timed out.
    Final,
    /// It is taken ahead of its turn, for its data alone.
    Early,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HoldReason {
    /// It acknowledges data below `end` that has not shown: lost, or only late?
    Overtaking { sender: Handle, end: u64 },
    /// Its data starts at `end`, past a hole: lost by the network, or only by the capture?
    Hole { sender: Handle, end: u64 },
    /// It aborts the connection: is data still on its way?
    Abort { slot: u32 },
    /// It is the first of a direction of some SCTP association: of which?
    Partner,
}

#[derive(Clone, Copy, Debug)]
pub enum Resolution {
    /// It has data that the hold waits for.
    Data,
    /// It acknowledges the hole.
    Proof,
    /// It runs the other way in the same association, with this tag.
    Partner(u32),
}
