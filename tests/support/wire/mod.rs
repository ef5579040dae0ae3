//! Puts messages into packets, and packets into capture files.
