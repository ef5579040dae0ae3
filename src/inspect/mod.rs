//! Shows single messages: lists, trees, fields, ladders and saved evidence. Each view is first
//! plain data, which the printers here and other front ends share.

mod blamed_avp;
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
mod recent;
mod rows;
mod style;
mod summary;
mod tree;
mod viewer;

pub use detail::{detail_lines, hex_lines};
pub use evidence::EvidenceSelection;
pub use fields::Columns;
pub use follow::{Follow, session_id};
pub use json::JsonMessage;
pub use ladder::LadderBuilder;
pub use list::{List, TimeFormat};
pub use overload::ItemReader;
pub use packets::Packets;
pub use rows::{Occurrence, RowFormat, RowWriter};
pub use style::{Line, Role, Style, short_names};
pub use summary::Summary;
pub use tree::Secrets;
pub use viewer::{Annotations, View, Viewer};
