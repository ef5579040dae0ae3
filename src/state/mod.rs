//! What each node holds: its overload control state and its load table.

mod event;
mod hop;
mod ocs;
mod peer;
mod replay;
mod report;
mod sent;
mod slots;
mod tables;
mod transaction;
mod updates;

pub use peer::{Closing, PeerEvent};

pub use event::{Event, EventKind, ReportUpdate, Writer};
pub use hop::{Attribution, Author, Hop, Provenance, SourceMatch};
pub use ocs::{Change, OcsChange, OcsEntry, OcsKey, REORDER_TOLERANCE, Status, Table};
pub use replay::Replay;
pub use report::{Level, ValidReport};
pub use sent::{SentReport, SentReports};
pub use slots::{CachedSlot, Slot, Slots};
pub use tables::{LoadEntry, LoadKey, Tables};
pub use transaction::{Stage, Transaction};
pub use updates::reacting_key;
