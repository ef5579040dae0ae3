//! Tests of the real program.

#[path = "../support/mod.rs"]
mod support;

mod anonymised;
mod commands;
mod compare;
mod dialects;
mod docs;
mod export_documents;
mod export_html;
mod export_support;
mod export_timeline;
mod imperfect;
mod incidents;
mod inputs;
mod inspect_evidence;
mod inspect_flow;
mod inspect_messages;
mod inspect_scene;
#[cfg(target_os = "linux")]
mod interruptions;
mod known;
mod live;
#[cfg(target_os = "linux")]
mod live_interface;
mod program;
mod samples;
mod stats;
mod tls_scene;
mod tshark_form;
mod view;
