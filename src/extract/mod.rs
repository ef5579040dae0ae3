//! Finds Diameter in connections and cuts it into messages.

mod delimiter;
mod emitter;
mod event;
mod extractor;
mod framer;
mod input;
mod item;
mod parser;
mod partial;
mod probe;
mod recovery;
mod templates;

pub use event::{ConnectionEvent, Delivery, FramingFault, MessageId, WireEvent};
pub use extractor::{Extractor, ExtractorOptions};
pub use input::{Reading, Source};
pub use item::{Note, Sketch};
pub use templates::{Digest, Digester, Kind, LOWEST_PRIORITY, LoadValues, Scanner};

#[cfg(test)]
mod tests;
