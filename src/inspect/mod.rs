//! Shows single messages: lists, trees, fields, ladders and saved evidence. Each view is first
//! plain data, which the printers here and other front ends share.

mod blamed_avp;
mod connection_events;
mod detail;
mod evidence;
mod fields;
mod follow;
mod json;
mod ladder;
mod ladder_text;
mod list;
mod mermaid;
mod overload;
mod packets;
mod placement;
mod rebuild;
mod recent;
mod rows;
mod session_owners;
mod stretch;
mod style;
mod summary;
mod time_order;
mod tree;
mod tshark_json;
mod viewer;

pub use connection_events::ConnectionEvents;
pub use detail::{detail_lines, hex_lines};
pub use evidence::EvidenceSelection;
pub use fields::Columns;
pub use follow::{Follow, keeps_state, session_id};
pub use json::{JsonMessage, write_line as write_json_line};
pub use ladder::LadderBuilder;
pub use list::{List, TimeFormat};
pub use overload::ItemReader;
pub use packets::Packets;
pub use rebuild::Rebuilder;
pub use rows::{Occurrence, RowFormat, RowWriter, defused};
pub use session_owners::SessionOwners;
pub use stretch::{Stretch, Stretches};
pub use style::{Line, Role, Style, printable, short_names};
pub use summary::Summary;
pub use time_order::TimeOrder;
pub use tree::Secrets;
pub use tshark_json::TsharkJson;
pub use viewer::{Annotations, View, Viewer};
