//! Finds Diameter in connections and cuts it into messages.

mod anonymised;
mod delimiter;
mod emitter;
mod event;
mod extractor;
mod framed;
mod framer;
mod input;
mod item;
mod masked;
mod parser;
mod partial;
mod probe;
mod recovery;
mod templates;
mod unaddressed;

pub use event::{CapturedMessage, ConnectionEvent, FramingFault, MessageId, WireEvent};
pub use extractor::{Extractor, ExtractorOptions};
pub use input::{Input, ReadSummary, Reading, changed};
pub use item::{Item, MessageRecord};
pub use templates::{TemplateId, TemplateMatch, TemplateMatcher, is_analysed};

#[cfg(test)]
mod tests;
