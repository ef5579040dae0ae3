//! Counts transactions by any keys. They come from the journal, so that they agree with the
//! report; a key or a filter that reads the messages themselves takes one more pass.

mod field_log;
mod key;
mod latencies;
mod query;
mod table;
mod tally;
#[cfg(test)]
mod tests;
mod transactions;

pub use field_log::{FieldLog, FieldLogWriter};
pub use key::{Key, KeyValue, Keys};
pub use query::{Query, Scope};
pub use table::{Table, Unlisted};
pub use tally::{Measure, Tally};
pub use transactions::Source;
