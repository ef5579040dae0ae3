//! The signals that ask the program to end.

use std::ffi::c_int;

use signal_hook::consts::{SIGINT, SIGTERM};

/// With SIGHUP, as when ssh drops, unless `nohup` has set that to be ignored.
pub fn ending() -> Vec<c_int> {
    let mut signals = vec![SIGINT, SIGTERM];
    #[cfg(unix)]
    signals.extend(Some(signal_hook::consts::SIGHUP).filter(|&signal| !is_ignored(signal)));
    signals
}

/// As far as can be told without `unsafe`, which is on Linux.
#[cfg(unix)]
fn is_ignored(signal: c_int) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    mask.is_some_and(|mask| mask >> (signal - 1) & 1 == 1)
}
