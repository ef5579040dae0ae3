//! What the browser shows, be it from a file or a tap.

mod blocks;
mod history;
mod messages;
mod publisher;
mod search;
mod snapshot;

pub use history::{Held, Row};
pub use messages::StoredMessage;
pub use publisher::{Feed, Publisher};
pub use search::Search;
pub use snapshot::{Conclusions, Phase, Snapshot};
