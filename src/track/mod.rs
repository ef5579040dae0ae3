//! The track layer.
