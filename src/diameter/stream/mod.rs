//! Finds Diameter in connections and cuts it into messages.

mod event;

pub use event::{Delivery, FramingFault, MessageId, WireEvent};
