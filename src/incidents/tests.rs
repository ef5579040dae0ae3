//! Scripted outages, and the calm networks that look like them.
