//! What each node holds: its overload control state and its load table.

mod hop;
mod ocs;
mod replay;
mod slots;
mod updates;

pub use hop::{Author, Claim, Earlier, Hop, Mark};
pub use ocs::{Change, Level, Notice, OcsChange, OcsEntry, OcsKey, STRAGGLING, Status, Table};
pub use replay::{Event, EventKind, LoadEntry, LoadKey, Offer, Replay, Tables};
pub use slots::{Bookmark, Slot, Slots};
pub use updates::reacting_key;
