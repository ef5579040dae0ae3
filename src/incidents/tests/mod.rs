//! Scripted outages, and the calm networks that look like them.

mod connections;
mod random;
mod script;
mod traffic;
