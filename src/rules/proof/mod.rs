//! Simulated networks through the whole analyser: the innocent are never accused, and the guilty
//! are found.

mod guilty;
mod innocent;
mod topologies;
