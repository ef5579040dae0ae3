//! Tables, trees, JSON, HTML and the terminal browser.

pub mod document;
pub mod inspect;
pub mod table;
pub mod text;
