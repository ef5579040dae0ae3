//! Tables, trees, JSON, HTML and the terminal browser.

pub mod bulletin;
pub mod document;
pub mod html;
pub mod inspect;
pub mod junit;
mod markup;
pub mod metrics;
pub mod table;
pub mod text;
pub mod timeline;
pub mod view;
