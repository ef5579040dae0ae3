//! Why a tap cannot start, or go on. Each is one line that says what to do.

use crate::capture::CaptureError;

#[derive(Debug, thiserror::Error)]
pub enum TapError {
    #[error(
        "libpcap cannot be loaded; install it (apt install libpcap0.8, dnf install libpcap), \
        or pipe a capture in: tcpdump -U -w - | diascope live -i -"
    )]
    NoLibrary,
    #[error("this libpcap lacks {0}; version 1.5 or later is needed")]
    OldLibrary(&'static str),
    #[error("{0}: no permission to capture; {remedy}", remedy = permission_remedy())]
    Permission(String),
    #[error("{0}: no such interface; `diascope live` lists them")]
    NoSuchInterface(String),
    #[error("{0}: the interface is down")]
    Down(String),
    #[error("the filter {filter:?} cannot be used: {reason}")]
    Filter { filter: String, reason: String },
    #[error("{interface}: cannot capture: {reason}")]
    Refused { interface: String, reason: String },
    #[error("{interface}: the interface went away ({reason})")]
    Gone { interface: String, reason: String },
    #[error("the interfaces cannot be listed: {0}")]
    Listing(String),
    #[error(transparent)]
    Pipe(#[from] CaptureError),
}

fn permission_remedy() -> String {
    if !cfg!(target_os = "linux") {
        return "run it with sudo".into();
    }
    let program = std::env::current_exe().unwrap_or_else(|_| "diascope".into());
    format!("run it with sudo, or once: sudo setcap cap_net_raw=ep {}", program.display())
}
