//! Tables, trees, JSON, HTML and the terminal browser.

pub mod bulletin;
pub mod document;
pub mod inspect;
pub mod metrics;
pub mod junit;
mod markup;
pub mod table;
pub mod text;
pub mod view;
pub mod timeline;
