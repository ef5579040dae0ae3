//! Finds Diameter in connections and cuts it into messages.

mod backlog;
mod cutter;
mod event;
mod extractor;
mod framer;
mod probe;
mod reporter;
mod salvage;
mod session;

pub use crate::net::WireQuality;
pub use event::{ConnectionEvent, Delivery, FramingFault, MessageId, WireEvent};
pub use extractor::{Extractor, ExtractorOptions};

#[cfg(test)]
mod tests;
