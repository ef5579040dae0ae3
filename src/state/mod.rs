//! What each node holds: its overload control state and its load table.

mod hop;
mod ocs;
mod replay;
mod slots;
mod updates;

pub use hop::{Attribution, Author, Hop, Provenance, SourceMatch};
pub use ocs::{
    Change, Level, OcsChange, OcsEntry, OcsKey, REORDER_TOLERANCE, Status, Table, ValidReport,
};
pub use replay::{Event, EventKind, LoadEntry, LoadKey, Replay, ReportUpdate, Tables};
pub use slots::{CachedSlot, Slot, Slots};
pub use updates::reacting_key;
