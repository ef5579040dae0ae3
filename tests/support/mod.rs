//! Builds Diameter messages, packets and whole networks for tests, samples and benchmarks.
//! It shares no code with the analyser, so that one mistake cannot hide in both.
#![allow(dead_code, reason = "each test program uses a different part")]

pub mod avps;
pub mod message;
pub mod network;
pub mod scenario;
pub mod wire;
