//! Simulated networks through the whole analyser: the innocent are never accused, and the guilty
//! are found.

mod detects;
mod middleboxes;
mod no_false_positives;
mod planted;
mod topologies;
mod trials;
