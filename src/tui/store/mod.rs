//! What the browser shows, be it from a file or a tap.

mod activity;
mod blocks;
mod history;
mod messages;
mod peers;
mod publisher;
mod save;
mod search;
mod sessions;
mod snapshot;

pub use activity::Trend;
pub use history::{Held, Row};
pub use messages::StoredMessage;
pub use peers::{Peer, PeerState, RECENT};
pub use publisher::{Feed, Publisher};
pub use save::save;
pub use search::Search;
pub use sessions::Session;
pub use snapshot::{Conclusions, Phase, Snapshot};
