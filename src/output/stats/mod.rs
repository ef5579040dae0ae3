//! Statistics as JSON, CSV and tables.

mod charts;
mod document;
mod overview;
mod rows;
mod text;

pub use charts::over_time;
pub use document::Stats;
pub use overview::overview;
pub use rows::{write_csv, write_json};
pub use text::{rate, table};
