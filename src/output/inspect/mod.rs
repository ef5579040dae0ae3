//! Shows single messages: lists, trees, fields, ladders and saved evidence.
